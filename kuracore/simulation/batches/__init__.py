"""Small runs, many in one compiled call."""
