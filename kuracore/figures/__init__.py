"""Figures for a paper, drawn with matplotlib. Only `layout` is quick to import."""
