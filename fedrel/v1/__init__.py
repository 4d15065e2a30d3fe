"""Stubs generated from protos/fedrel/v1 by `make stubs`."""
