"""Defines the commands that set a federation up, run it and ask it."""
