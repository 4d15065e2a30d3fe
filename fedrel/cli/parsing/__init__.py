"""Turns a command line into the arguments of one library call."""
