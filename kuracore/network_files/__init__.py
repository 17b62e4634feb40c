"""Reading users' networks, and saying what was read."""
