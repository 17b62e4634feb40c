"""The equation as a list of terms. docs/adding-a-term.md has a worked example."""
