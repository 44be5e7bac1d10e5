"""Choosing which sources to open: a Lagrangian bound, local search and branching."""
