"""Compiling kernels before anybody waits for them."""
