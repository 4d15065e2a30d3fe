"""Limits the time, the memory and the threads of a computation."""
