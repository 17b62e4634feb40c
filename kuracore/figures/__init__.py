"""Figures for a paper, drawn with matplotlib. It is slow to load, so import it late."""
