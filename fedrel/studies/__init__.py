"""Questions that take many solves: all pairs, sweeps and plans, here or on a cluster."""
