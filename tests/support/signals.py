"""Simulated recordings, saved as people save them."""

import mne
import numpy as np

from eegad.datasets.configs import dataset_config
from eegad.datasets.formats import from_array
from eegad.datasets.simulation import CHANNELS, Traits, simulate, write_edf
from eegad.preprocessing.layout import splines
from eegad.preprocessing.montages import site_directions, sphere_centre, unit_vectors
from eegad.preprocessing.pipeline import preprocess

SFREQ = 200
# Only alignment: the output is then the input's own samples.
UNTOUCHED = {
    "l_freq": None,
    "h_freq": None,
    "notch": None,
    "reference": None,
    "ica": False,
    "sfreq": SFREQ,
}


def eeg(seconds=8, seed=0, sfreq=SFREQ):
    return simulate(Traits(), seconds, sfreq, seed)


def raw_of(signal, names=CHANNELS, sfreq=SFREQ):
    return from_array(signal, list(names), sfreq)


def aligned(raw, **settings):
    return preprocess(raw, UNTOUCHED | settings)


def save(path, signal, names=CHANNELS, sfreq=SFREQ):
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".edf":
        write_edf(path, signal, sfreq, names)
    elif path.suffix == ".fif":
        raw_of(signal, names, sfreq).save(path, overwrite=True, verbose="ERROR")
    else:
        mne.export.export_raw(path, raw_of(signal, names, sfreq), overwrite=True, verbose="ERROR")
    return path


def folder_config(root, preprocessing=(), **options):
    """`data=files` on a folder, in one process and without ICA."""
    data = dataset_config("files") | {"root": str(root), "jobs": 1} | options
    data["preprocessing"] |= {"ica": False} | dict(preprocessing)
    return data


def amplitude(signal, hz, sfreq):
    """Of the sine at `hz` in each row."""
    time = np.arange(signal.shape[-1]) / sfreq
    return 2 * np.abs((signal * np.exp(-2j * np.pi * hz * time)).mean(-1))


def on_cap(montage, seconds=8):
    """A simulated person interpolated to one of MNE's caps: labels, positions and the signal."""
    cap = mne.channels.make_standard_montage(montage)
    info = mne.create_info(cap.ch_names, SFREQ, "eeg").set_montage(cap, verbose="ERROR")
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    places = unit_vectors(positions - sphere_centre(positions))
    return cap.ch_names, positions, splines(site_directions(CHANNELS), places) @ eeg(seconds)
