"""Chooses what to buy or build."""
