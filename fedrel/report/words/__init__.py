"""Words figures, names and advice for people."""
