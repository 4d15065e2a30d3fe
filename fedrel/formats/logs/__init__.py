"""Logs of an interconnect, as monitors export them, and the availability that they show."""
