"""Time averages and spectra of single nodes."""
