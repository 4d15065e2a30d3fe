"""Draws a network as a map."""
