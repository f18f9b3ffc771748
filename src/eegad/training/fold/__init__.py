"""Fitting and testing one fold."""
