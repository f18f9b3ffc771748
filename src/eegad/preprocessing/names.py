"""The names of scalp sites."""

from eegad.datasets.electrodes import EARS, canonical, identity, is_eeg, sites
from eegad.datasets.orders import STANDARD

__all__ = ["EARS", "STANDARD", "canonical", "identity", "is_eeg", "sites"]
