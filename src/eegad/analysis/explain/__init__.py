"""What a trained model relies on, measured on its own test subjects."""

from eegad.analysis.explain.explanation import Explanation, explain_run

__all__ = ["Explanation", "explain_run"]
