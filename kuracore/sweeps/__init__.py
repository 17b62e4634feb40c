"""Sweeps: an experiment run over a grid of parameters, here or on a cluster."""
