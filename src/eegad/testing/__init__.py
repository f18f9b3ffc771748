"""Checks for a model of your own, to run in your own tests."""

from eegad.testing.contract import check_model

__all__ = ["check_model"]
