"""Integrating with a delay: a lane's past, the sums over it, and the loop that keeps it."""
