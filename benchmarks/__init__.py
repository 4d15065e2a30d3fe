"""Speed and memory, beside a peer in the same run. `make benchmark` runs them all."""
