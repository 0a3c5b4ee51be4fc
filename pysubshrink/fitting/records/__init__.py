"""A fitted model as plain values."""
