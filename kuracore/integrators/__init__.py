"""The methods, their registry, step control and the compiled kernels under them."""
