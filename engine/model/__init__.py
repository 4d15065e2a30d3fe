"""Describes a network, and the problem that is asked about it."""
