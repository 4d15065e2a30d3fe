"""Finds how likely a network is to meet a condition on latency, on hops or on bandwidth.

docs/analysis.md defines the conditions, and explains the search. `calls.py` alone calls C.
"""
