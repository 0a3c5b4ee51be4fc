"""The tables that are computed from a fit or a path."""
