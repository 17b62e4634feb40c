"""The process in which users' methods run."""
