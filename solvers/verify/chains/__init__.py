"""Checking and valuing a supply chain's plans and prices."""
