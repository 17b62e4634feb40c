"""What takes one lane through time."""
