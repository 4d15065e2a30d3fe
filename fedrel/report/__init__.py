"""Defines answers and their documents, and shows any document as text, as CSV or as HTML."""
