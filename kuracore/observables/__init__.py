"""What is measured of each lane at every sample: one file for each family of observables."""
