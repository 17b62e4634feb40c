"""The results of the convergence study, of sweeps and of the study of chaos."""
