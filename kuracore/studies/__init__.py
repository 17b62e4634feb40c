"""What is found out by running an experiment. docs/adding-a-study.md has a worked example."""
