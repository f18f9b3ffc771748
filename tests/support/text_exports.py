"""Signals as headsets and scripts write them to text. Each takes `(channels, samples)` in µV, and
the `rows` that were not lost."""

import gzip

import numpy as np

EMOTIV = ["AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4"]
MUSE = ["TP9", "AF7", "AF8", "TP10"]
PERSON, SERIAL = "Erika Mustermann", "E50207C9"


def write(path, lines, encoding="utf-8", end="\n"):
    path.parent.mkdir(parents=True, exist_ok=True)
    content = "".join(line + end for line in lines).encode(encoding)
    path.write_bytes(gzip.compress(content) if path.suffix == ".gz" else content)
    return path


def joined(cells, separator=","):
    return separator.join(map(str, cells))


def table(path, signal, header=None, separator=","):
    rows = [joined(row, separator) for row in signal.T.tolist()]
    return write(path, [joined(header, separator), *rows] if header else rows)


def from_r(path, signal, rows=None):
    header = joined(f'"{name}"' for name in ["", *EMOTIV, "COUNTER", "GYROX"])
    rows = range(signal.shape[1]) if rows is None else rows
    body = (joined([f'"{n + 1}"', *signal[:, i], i % 129, 1700]) for n, i in enumerate(rows))
    return write(path, [header, *body])


def emotiv(path, signal, rows=None, filled=(), rate=128):
    rows = range(signal.shape[1]) if rows is None else rows
    title = (
        f"title:{PERSON}, start timestamp:1600000000.5, headset type:EPOCX, headset serial:"
        f"{SERIAL}, sampling rate:eeg_{rate};pow_8, samples:{len(rows)} , version:2.1,"
    )
    header = ["Timestamp", "OriginalTimestamp", "EEG.Counter", "EEG.Interpolated"]
    header += [*(f"EEG.{name}" for name in EMOTIV), "EEG.RawCq", "EEG.Battery", "MarkerValueInt"]
    header += [f"{kind}.{name}" for kind in ("CQ", "EQ") for name in EMOTIV]
    header += [f"POW.{name}.{band}" for name in EMOTIV for band in ("Theta", "Alpha")]
    body = (
        joined([*[f"{1600000000.5 + i / 128:.6f}"] * 2, i % 128, int(i in filled)])
        + f",{joined(signal[:, i] + 4200)},480,4,{'7' * (i == 64)},{'4,' * 14}{',' * 41}"
        for i in rows
    )
    return write(path, [title, joined(header), *body])


def muse(path, signal, rows=None, jitter=0.0):
    """Samples come in packets of 12, whose stamps are off by up to `jitter` seconds."""
    rows = range(signal.shape[1]) if rows is None else rows
    off = np.random.default_rng(0).uniform(0, jitter, signal.shape[1])
    body = (joined([f"{1.6e9 + i / 256 + off[i // 12]:.3f}", *signal[:, i], 0.0]) for i in rows)
    return write(path, [joined(["timestamps", *MUSE, "Right AUX"]), *body])


def openbci(path, signal, rows=None, layout="header"):
    """Samples arrive in bursts of 30, which share a stamp."""
    rows, count = range(signal.shape[1]) if rows is None else rows, len(signal)
    top = ["%OpenBCI Raw EEG Data", f"%Number of channels = {count}", "%Sample Rate = 250 Hz"]
    names = ["Sample Index", *(f"EXG Channel {n}" for n in range(count)), "Accel Channel 0"]
    top += {
        "header": [joined([*names, "Timestamp", "Timestamp (Formatted)"], ", ")],
        "zeros": [joined([0.0] * (count + 4))],
        "plain": ["%First Column = SampleIndex"],
    }[layout]
    stamps = (1600000000000 + 120 * (i // 30) for i in rows)
    body = (
        joined([i % 256, *signal[:, i], 0.04, stamp, "12:00:53.329"], ", ")
        for i, stamp in zip(rows, stamps, strict=True)
    )
    return write(path, [*top, *body])
