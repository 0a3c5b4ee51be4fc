"""Proofs for the models that Newton's method fits: other families, and least squares in bounds."""
