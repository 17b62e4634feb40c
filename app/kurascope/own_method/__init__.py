"""Lanes with a user's own Python: the editor, the files they follow, and the permission to run."""
