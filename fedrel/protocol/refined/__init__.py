"""Implements the `refined` method, in which each domain shares the probability of its states.

The service provider shares two coefficients for each split state s. Its *survival* c(s) is the
backbone's reliability with the domain split as in s, and its *loss* is R0 - c(s).
"""
