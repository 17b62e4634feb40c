"""Reading users' tables of numbers."""
