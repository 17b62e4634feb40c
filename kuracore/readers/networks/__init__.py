"""Networks, and the labels of groups."""
