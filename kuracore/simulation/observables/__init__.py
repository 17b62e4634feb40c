"""What is measured at every sample.

docs/contributing/adding-an-observable.md has a worked example.
"""
