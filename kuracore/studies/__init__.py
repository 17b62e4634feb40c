"""What is found out by running an experiment.

docs/contributing/adding-a-study.md has a worked example.
"""
