"""The refined method: domains list their border states, and the service provider weighs them."""
