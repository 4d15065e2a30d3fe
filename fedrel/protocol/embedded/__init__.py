"""The embedded method: each domain solves its own network in full, inside the backbone."""
