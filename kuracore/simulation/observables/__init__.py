"""What is measured at every sample. docs/adding-an-observable.md has a worked example."""
