"""Finds the hours in which planned works take every route down, and shows no calendar."""
