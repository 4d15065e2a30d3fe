"""Reads a domain's own files, and works out what they would show."""
