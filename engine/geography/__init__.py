"""Knows where links run on the ground, and finds the stretches that they share."""
