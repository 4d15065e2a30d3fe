"""Has a function for each command that finds something out. Each returns an `Answer`."""
