"""Defines the commands that analyse one network."""
