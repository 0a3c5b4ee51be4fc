"""Summaries and plots, made from a fit's record."""
