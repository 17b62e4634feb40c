"""The equation as a list of terms. docs/contributing/adding-a-term.md has a worked example."""
