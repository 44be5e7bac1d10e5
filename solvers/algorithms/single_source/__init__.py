"""Single sourcing: each destination takes all of its demand from one source."""
