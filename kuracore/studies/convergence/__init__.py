"""Error against step and cost, with and without noise."""
