"""Implements the daemon of a service provider (SP), its history, and a client that asks it.

The domains dial in to `downlinks.py`. An evaluation goes from `Client.evaluate` to
`ServiceDaemon.Evaluate`, which runs the steps in `side.py` over those links.
"""
