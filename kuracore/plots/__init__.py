"""Each plot, described once as plain data.

docs/contributing/adding-a-view.md has a worked example.
"""
