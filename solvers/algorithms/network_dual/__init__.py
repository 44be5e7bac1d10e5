"""Dual methods for networks without gains."""
