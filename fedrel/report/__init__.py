"""Results for people: figures in their units, and HTML pages that need nothing else."""
