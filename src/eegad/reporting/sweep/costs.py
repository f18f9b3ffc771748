"""The columns that say what a row's model costs to run."""

from eegad.reporting.sweep.cells import Cell
from eegad.reporting.sweep.settings import UNSET

KEYS = ("macs", "weight_bytes", "activation_bytes", "latency_ms", "window_seconds")
COLUMNS = ("MACs", "Memory", "Latency (ms)", "Window (s)")
CAPTION = (
    "MACs, memory (weights and activations) and latency are those of one window on one CPU thread; "
    "only latency includes the extraction of features."
)


def columns(cell: Cell) -> dict[str, str]:
    macs, weights, activations, latency, seconds = values = [cell.mean(key) for key in KEYS]
    if None in values:
        return dict.fromkeys(COLUMNS, UNSET)
    memory = _prefixed((weights or 0) + (activations or 0)) + "B"
    shown = _prefixed(macs).strip() if macs else UNSET, memory, f"{latency:.1f}", f"{seconds:g}"
    return dict(zip(COLUMNS, shown, strict=True))


def _prefixed(value: float) -> str:
    """Three digits and a decimal prefix: `1.54 M`."""
    value = float(f"{value:.3g}")
    for size, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g} {prefix}"
    return f"{value:g} "
