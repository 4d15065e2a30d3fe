"""Lets domains take part without a daemon, by figures that the service provider states."""
