"""EDF files written byte by byte, so that any field can be as odd as in a clinic's export."""

import numpy as np
from signals import CHANNELS, SFREQ

STEP = 0.05  # µV to a count


def quantised(signal):
    return np.round(signal / STEP) * STEP


def edf(path, rows, labels=CHANNELS, units="uV", marks=None, clock=None, seconds=None, **fields):
    """Records last a second, and rows of different lengths have different rates. `marks` are
    (onset, duration, text or bytes), `clock` the start of each record, and `fields` replace those
    of the fixed header."""
    seconds = seconds or len(rows[0]) // SFREQ
    units = [units] * len(rows) if isinstance(units, str | bytes) else list(units)
    counts = [np.round(np.asarray(row) / STEP).astype("<i2").reshape(seconds, -1) for row in rows]
    labels = list(labels)
    if marks is not None:
        lists = [b"%+g\x14\x14\0" % start for start in clock or range(seconds)]
        lists[0] += b"".join(b"%+g\x15%g\x14%b\x14\0" % (a, b, _bytes(c)) for a, b, c in marks)
        size = len(lists[0]) // 2 * 2 + 16
        content = b"".join(one.ljust(size, b"\0") for one in lists)
        counts.append(np.frombuffer(content, "<i2").reshape(seconds, -1))
        labels, units = [*labels, "EDF Annotations"], [*units, ""]
    n = len(counts)
    fixed = {
        "version": ("0", 8),
        "patient": ("X X X X", 80),
        "recording": ("Startdate X X X X", 80),
        "date": ("01.01.20", 8),
        "time": ("10.00.00", 8),
        "size": (256 * (n + 1), 8),
        "kind": ("" if marks is None else "EDF+D" if clock else "EDF+C", 44),
        "records": (seconds, 8),
        "duration": (1, 8),
        "signals": (n, 4),
    }
    header = [_bytes(fields.pop(k, value)).ljust(width) for k, (value, width) in fixed.items()]
    columns = [(labels, 16), ([""] * n, 80), (units, 8)]
    columns += [([value] * n, 8) for value in (-32000 * STEP, 32000 * STEP, -32000, 32000)]
    columns += [([fields.pop("filters", "")] * n, 80), ([c.shape[1] for c in counts], 8)]
    columns += [([fields.pop("reserved", "")] * n, 32)]
    assert not fields
    header += [_bytes(value).ljust(width) for values, width in columns for value in values]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"".join(header) + np.hstack(counts).tobytes())
    return path


def _bytes(value):
    return value if isinstance(value, bytes) else str(value).encode()
