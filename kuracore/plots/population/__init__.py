"""The whole population: its phases, moments and spectrum."""
