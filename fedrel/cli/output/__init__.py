"""Puts answers on the terminal and into files."""
