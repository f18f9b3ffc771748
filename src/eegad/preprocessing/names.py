"""The names of scalp sites."""

from eegad.datasets.electrodes import EARS, STANDARD, canonical, identity, is_eeg, sites

__all__ = ["EARS", "STANDARD", "canonical", "identity", "is_eeg", "sites"]
