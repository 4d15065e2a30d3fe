"""Holds the messages of an evaluation, and the state machine of a party's side, without I/O."""
