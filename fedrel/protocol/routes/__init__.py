"""Implements the `routes` method, in which traffic keeps to the routes that were bought.

The service provider's `plan.py` cuts each route into segments. Each party turns its own into
`legs.py`, and `carriage.py` says which routes those lose together. `circuit.py` multiplies.
"""
