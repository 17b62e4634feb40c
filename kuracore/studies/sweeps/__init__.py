"""An experiment over a grid of parameters, on threads or a Dask cluster."""
