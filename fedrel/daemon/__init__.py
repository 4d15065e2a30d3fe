"""What the two daemons share: configs, keys and pins, gRPC over mutual TLS, records and metrics."""
