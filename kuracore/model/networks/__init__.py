"""The kinds of network, groups, and the starts and frequencies that depend on them."""
