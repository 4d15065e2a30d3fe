"""Computes exact results, by calling the C core."""
