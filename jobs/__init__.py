"""The job tables, each change of state, the queue and the settings."""
