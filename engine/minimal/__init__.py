"""Minimal paths and cuts, likeliest first."""
