"""Reads planned works, from tables and from carriers' notices."""
