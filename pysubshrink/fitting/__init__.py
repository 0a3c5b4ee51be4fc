"""Joins a design to the search: the training data, the tuning plan, and a fit's record."""
