"""Asks how often a service is down and for how long, as a whole and at each site."""
