"""Asks, for each site outside the hubs, whether it reaches some site of a hub."""
