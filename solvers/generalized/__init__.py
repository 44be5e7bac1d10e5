"""Networks with gains."""
