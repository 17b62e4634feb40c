"""What can be said about an experiment or a run."""
