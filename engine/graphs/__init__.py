"""Has the plain graph algorithms that several methods use."""
