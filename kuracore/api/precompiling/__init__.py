"""Which kernels are likely to be wanted, and the process that compiles them ahead."""
