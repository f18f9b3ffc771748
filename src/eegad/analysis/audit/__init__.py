"""Checks of a cohort for faults that make a score on it misleading."""
