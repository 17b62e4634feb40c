"""Patterns among the nodes: space-time plots, groups, local order and locking."""
