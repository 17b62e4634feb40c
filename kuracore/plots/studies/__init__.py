"""The results of studies: convergence, sweeps, chaos, steady states and checks."""
