"""Answers the commands that evaluate a service, or read a party's records."""
