"""Writers for small datasets in the publishers' formats."""

import os
from pathlib import Path

import edfio
import numpy as np
from scipy.io import savemat

from eegad.datasets.configs import dataset_config
from eegad.datasets.listing import list_dataset

STD = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2".split()  # noqa: SIM905
NK = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 Fz Cz Pz".split()  # noqa: SIM905


def config(name, root=None, **options):
    base = dataset_config(name)
    assert set(options) <= set(base)
    return base | {"root": root and str(root)} | options


def listed(name, root=None, **options):
    return list_dataset(config(name, root, **options), Path(os.environ["EEGAD_CACHE"]))


def labels(listing):
    return {entry.name: entry.label for entry in listing.entries}


def noise(seed, n_times=256, n_channels=19):
    """(channels, time) in µV."""
    return np.random.default_rng(seed).normal(0, 20, (n_channels, n_times)).round(3)


def microvolts(recording):
    return recording.load().get_data() * 1e6


def spans(raw, prefix):
    """The (start, stop) seconds of the annotations whose description starts with `prefix`."""
    marks = [a for a in raw.annotations if a["description"].startswith(prefix)]
    return [(round(a["onset"], 3), round(a["onset"] + a["duration"], 3)) for a in marks]


def touch(path, text=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def write_edf(path, signal, names=STD, sfreq=128):
    signals = [
        edfio.EdfSignal(row, sfreq, label=name, physical_dimension="uV", physical_range=(-200, 200))
        for row, name in zip(signal, names, strict=True)
    ]
    edfio.Edf(signals).write(touch(path))
    return path


def write_set(path, signal, names=NK, sfreq=500, fdt=False):
    """An EEGLAB file with top-level fields, and the samples inside it or in a .fdt."""
    data = signal.astype("<f4")
    if fdt:
        data.T.tofile(touch(path.with_suffix(".fdt")))
    fields = {
        "data": path.with_suffix(".fdt").name if fdt else data,
        "chanlocs": np.rec.fromarrays([np.array(names, object)], names=["labels"]),
        "nbchan": float(len(names)),
        "pnts": float(signal.shape[1]),
        "trials": 1.0,
        "srate": float(sfreq),
        "xmin": 0.0,
        "xmax": (signal.shape[1] - 1) / sfreq,
        "event": np.array([]),
    }
    savemat(touch(path), fields, appendmat=False)
    return path
