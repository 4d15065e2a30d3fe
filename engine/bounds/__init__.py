"""Bounds for networks that are too wide to solve. Each method is a generator of valid intervals."""
