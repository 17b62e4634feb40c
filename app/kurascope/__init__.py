"""Kurascope: a window on the D-dimensional Kuramoto model. Nothing in here is public."""
