"""`eegad search`: hyper-parameter search with Optuna, on validation scores."""

from eegad.search.command import main

__all__ = ["main"]
