"""The daemon of a domain provider (DP): its private network, its policy and its audit log."""
