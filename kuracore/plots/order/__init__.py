"""The order parameter, the errors and the force against time."""
