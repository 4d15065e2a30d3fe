"""Holds keys, certificates, cards and pins, by which parties know each other."""
