"""Experiments, data and figures as files."""
