"""Each plot, described once as plain data. docs/adding-a-view.md has a worked example."""
