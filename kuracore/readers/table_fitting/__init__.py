"""Turning a table into frequencies, a start or K."""
