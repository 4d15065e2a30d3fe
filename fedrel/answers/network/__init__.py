"""Answers the commands that analyse one network."""
