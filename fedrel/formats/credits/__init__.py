"""Reads a contract's service credits, which go by availability or by length."""
