"""Finished runs are recognised by their data's fingerprint, so it must not drift.

The expected values were computed by release 0.1.0.
"""

import numpy as np
from edf_files import STEP, edf
from signals import CHANNELS, folder_config

from eegad.data.cohort_loader import load_cohort
from eegad.datasets.configs import dataset_config


def counts(seed, rate=200):
    """Whole numbers, which every machine writes alike."""
    values = (np.arange(19 * 4 * rate).reshape(19, -1) + seed) ** 2 % 1009 - 504
    return values * STEP


def test_files_that_were_read_rightly_keep_their_fingerprint(tmp_path, cache):
    edf(tmp_path / "AD/plain.edf", counts(1))
    edf(tmp_path / "AD/marked.edf", counts(2), marks=[(1, 1, "BAD"), (2.5, 0, "Eyes open")])
    edf(tmp_path / "HC/lacking.edf", counts(3)[1:], CHANNELS[1:])
    others = [counts(5, 1)[0], counts(6, 400)[0]]
    edf(tmp_path / "HC/mixed.edf", [*counts(4), *others], [*CHANNELS, "SpO2", "Audio"])
    assert load_cohort(folder_config(tmp_path), cache).fingerprint == "92a8b655fbc5ac52"


def test_the_demo_cohort_keeps_its_fingerprint(cache):
    data = dataset_config("demo") | {"subjects": 2, "seconds": 4, "jobs": 1}
    assert load_cohort(data, cache).fingerprint == "8cf3092b565c1ba2"


def test_the_adftd_excerpt_keeps_its_fingerprint(shared, cache):
    others = {f"sub-{number:03d}": "not needed" for number in range(2, 89) if number != 37}
    options = {"root": str(shared / "data/adftd-excerpt"), "exclude": others, "jobs": 1}
    assert load_cohort(dataset_config("adftd") | options, cache).fingerprint == "50b8b694b5ec16e1"
