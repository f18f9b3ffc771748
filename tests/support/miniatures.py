"""Writers for small datasets in the publishers' formats."""

import os
from pathlib import Path

import edfio
import h5py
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


def write_padic(path, key, people, nested=False):
    """`people` holds each column's recordings as (HDF5 key, rate, signal)."""
    with h5py.File(path, "w", userblock_size=512) as file:
        refs = file.create_group("#refs#")

        def stored(value, name=None):
            return refs.create_dataset(name or f"z{len(refs)}", data=value).ref

        empty = stored(np.zeros(2, "u8"))
        file[empty].attrs["MATLAB_empty"] = 1
        shape = (max(map(len, people)), len(people))
        grids = {g: np.full(shape, empty, h5py.ref_dtype) for g in ("G", "g", "age", "sex")}
        for column, recordings in enumerate(people):
            for row, (name, sfreq, signal) in enumerate(recordings):
                cell = stored(signal.T, name)
                grids["G"][row, column] = (
                    stored(np.array([[cell]], h5py.ref_dtype)) if nested else cell
                )
                for grid, value in (("g", sfreq), ("age", 70 + column), ("sex", ord("F"))):
                    grids[grid][row, column] = stored([[value]])
        for name, grid in grids.items():
            file[f"{key}/{name}"] = grid


def write_adfsu(folder, signal):
    for name, row in zip([*STD, "F1", "F2"], [*signal, *signal[:2]], strict=True):
        touch(folder / f"{name}.txt", "\n".join(map(str, row)))


def write_adsz(path, signal):
    np.savetxt(touch(path), signal.T, "%10.3f")


def windowed(signal, length, step):
    """(channels, time) to (windows, length, channels)."""
    return np.stack(
        [signal.T[i : i + length] for i in range(0, signal.shape[1] - length + 1, step)]
    )


def write_features(root, codes, make=lambda number: windowed(noise(number, 512), 128, 128)):
    np.save(touch(root / "Label/label.npy"), np.array([[c, n] for n, c in codes.items()], float))
    for number in codes:
        np.save(touch(root / f"Feature/feature_{number:02d}.npy"), make(number))
    return root


def write_apava(path, trials, names):
    cells = np.empty((1, len(trials)), object)
    for index, trial in enumerate(trials):
        cells[0, index] = trial
    data = {"label": np.array(names, object)[:, None], "fsample": 256, "trial": cells}
    savemat(path, {"data": data})
