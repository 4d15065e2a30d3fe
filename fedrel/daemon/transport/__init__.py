"""Carries messages over gRPC and mutual TLS."""
