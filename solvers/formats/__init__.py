"""Bytes to problems and results, and back."""
