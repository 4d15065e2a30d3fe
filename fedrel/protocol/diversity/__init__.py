"""Finds in private how many kilometres the routes of a service share, and nothing of where."""
