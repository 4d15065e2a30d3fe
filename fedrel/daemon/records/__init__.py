"""Keeps a daemon's records in SQLite."""
