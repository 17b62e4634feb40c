"""Exact results for infinitely many oscillators."""
