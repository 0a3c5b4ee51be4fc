"""Likelihoods on very many rows: search a few quadratics, and confirm by passes over the rows."""
