"""Transportation and network flow solving, with a plan and proved bounds at any moment."""
