"""Has a module for each format. None of them knows what a document is about."""
