"""Lanes stepped together, their recording, and replay."""
