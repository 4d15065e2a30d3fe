"""Keeps a domain's audit log, its stored contributions and its secret."""
