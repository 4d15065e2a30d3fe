"""Defines what the engine returns."""
