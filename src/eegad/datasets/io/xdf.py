"""XDF, from Lab Streaming Layer: one EEG stream, and any streams of markers."""

from pathlib import Path
from typing import Any

import numpy as np
from mne.io import BaseRaw

from eegad.datasets.io.checks import (
    accept_truncation,
    check_size,
    first_bytes,
    require_library,
    unknown_format,
    volts_of,
)
from eegad.datasets.io.raws import add_breaks, array_raw, distinct, rescale, with_facts
from eegad.errors import EegadError

_PAUSE_SECONDS = 0.5  # samples arrive in bursts, so shorter gaps between time stamps are jitter
_RATE_TOLERANCE = 0.01  # clocks differ by far less, and this moves a 10 Hz rhythm by 0.1 Hz


def read(path: Path, allow_truncated: bool = False, **options: Any) -> BaseRaw:
    require_library(path, "an XDF recording", "pyxdf")
    import pyxdf

    if first_bytes(path, 4) != b"XDF:":
        raise unknown_format(path, "it does not start as an XDF file does")
    listed = pyxdf.resolve_streams(str(path))
    eeg = _eeg_stream(path, listed)
    check_size(path, eeg["channel_count"], 1, eeg["nominal_srate"])
    wanted = [s["stream_id"] for s in listed if s is eeg or _holds_markers(s)]
    loaded = pyxdf.load_xdf(str(path), wanted, dejitter_timestamps=False)[0]
    streams = {stream["info"]["stream_id"]: stream for stream in loaded}
    stream, sfreq = streams.pop(eeg["stream_id"]), float(eeg["nominal_srate"])
    times = np.asarray(stream["time_stamps"])
    evidence = "its EEG stream was never closed"
    warnings = () if "footer" in stream else (accept_truncation(path, evidence, allow_truncated),)
    paused = np.abs(np.diff(times)) > _PAUSE_SECONDS + 1 / sfreq
    sfreq, doubts = _rate(np.diff(times)[~paused], int(paused.sum()) + 1, sfreq)
    check_size(path, eeg["channel_count"], len(times), sfreq)
    raw = _signal(stream, sfreq)
    add_breaks(raw, np.flatnonzero(paused) + 1)
    for markers in streams.values():
        samples = np.searchsorted(times, np.asarray(markers["time_stamps"]) - 0.5 / sfreq)
        texts = [_marker(values[0]) for values in markers["time_series"]]
        raw.annotations.append(samples / sfreq, np.zeros(len(texts)), texts)
    return with_facts(raw, warnings=(*warnings, *doubts))


def _rate(steps: np.ndarray, pieces: int, nominal: float) -> tuple[float, tuple[str, ...]]:
    """The true rate and any warning, from the `steps` between time stamps within `pieces` unbroken
    stretches. The nominal rate is only what the sending program was told."""
    if (seconds := float(steps.sum())) <= 0:
        return nominal, ()
    measured = len(steps) / seconds
    jitter = pieces * float(np.abs(steps - 1 / measured).max()) / seconds
    if abs(measured / nominal - 1) <= _RATE_TOLERANCE + jitter:
        return nominal, ()
    if measured < nominal and _has_lost_samples(steps * nominal):
        return nominal, (
            f"Its time stamps show that {1 - measured / nominal:.0%} of its samples were lost, in "
            "gaps too short to count as pauses.",
        )
    whole = abs(round(measured) / measured - 1) <= jitter + 1e-3
    rate = float(round(measured, 0 if whole else 2))
    return rate, (
        f"Its header says {nominal:g} Hz, but its time stamps show {rate:g} Hz, which was used.",
    )


def _has_lost_samples(steps: np.ndarray) -> bool:
    """Whether `steps`, in nominal samples, are 1 but for gaps at odd places. A sender that stamps
    whole chunks at a wrong rate also leaves gaps, but one after every chunk."""
    if abs(np.median(steps) - 1) > _RATE_TOLERANCE:
        return False
    apart = np.diff(np.flatnonzero(np.abs(steps - 1) > 0.25))
    return len(apart) < 10 or np.mean(apart == np.median(apart)) < 0.8


def _eeg_stream(path: Path, streams: list[dict[str, Any]]) -> dict[str, Any]:
    regular = [s for s in streams if s["nominal_srate"] > 0 and not _holds_markers(s)]
    found = [s for s in regular if str(s["type"]).upper() == "EEG"] or regular
    if len(found) != 1:
        raise EegadError(
            f"{path} has {len(found)} streams that could be the EEG. Export one of them alone."
        )
    return found[0]


def _holds_markers(stream: dict[str, Any]) -> bool:
    return stream["channel_format"] == "string" or "marker" in str(stream["type"]).lower()


def _marker(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def _signal(stream: dict[str, Any], sfreq: float) -> BaseRaw:
    """Channels without a unit are in µV, as the XDF convention for EEG has it."""
    signal = stream["time_series"].T
    about = (_first(_first(stream["info"], "desc"), "channels") or {}).get("channel", [])
    about = about if len(about) == len(signal) else [{}] * len(signal)
    names = distinct([_first(c, "label") or str(n) for n, c in enumerate(about, 1)])
    raw = array_raw(signal, names, sfreq, "V")
    units = (volts_of(_first(channel, "unit") or "uV") or 1e-6 for channel in about)
    volts = dict(zip(names, units, strict=True))
    rescale(raw, volts)
    return with_facts(raw, volts=volts)


def _first(element: Any, tag: str) -> Any:
    """pyxdf turns XML into dicts of lists."""
    return ((element or {}).get(tag) or [None])[0]
