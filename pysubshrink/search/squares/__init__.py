"""The search for least squares, which works on a Gram matrix."""
