"""Atomic files, locks between processes, and the cache."""
