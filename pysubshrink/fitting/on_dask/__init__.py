"""Fitting to rows that stay on Dask."""
