"""Implements the daemon of a domain provider (DP), with its network, policy and audit log.

`uplinks.py` dials the service providers, `daemon.py` starts a side for each invitation that comes
that way, and `side.py` has that side's steps.
"""
