"""Holds a module for each kind of question. `fedrel.protocol.question` has their interface.

To add a kind, write its module, list it in `kinds.py`, and give `Policy` a field for its opt-in and
`ServiceTable` one for its key.
"""
