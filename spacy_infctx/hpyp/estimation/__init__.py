"""Fitting a hierarchy. Only training imports this."""
