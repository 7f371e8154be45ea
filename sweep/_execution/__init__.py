"""Cutting work into tasks and running them with dask."""
