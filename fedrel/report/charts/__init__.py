"""Lays out the charts of a page."""
