"""Says what a network's services suffer while some of it is down."""
