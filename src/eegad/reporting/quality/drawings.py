"""The pictures of one recording, as inline SVG.

Matplotlib takes about a second for them, which is too long for a cohort of thousands.
"""

import base64
import io
from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from matplotlib import colormaps
from PIL import Image

from eegad.reporting.figures import COLORS, INK, LINE, SOFT

BEFORE, AFTER = COLORS[1], COLORS[0]
_COLORS = {
    "kept": "#1b7f5a",
    "bad": "#b8322a",
    "flat": "#3d4650",
    "unmarked": "#c5cdd6",
    "closed": COLORS[0],
    "open": COLORS[4],
    "hyperventilation": COLORS[3],
    "photic": "#f0e442",
    "sleep": COLORS[6],
    "calibration": COLORS[5],
}
_OWN_STATE = "#8c6d46"
_WIDTH, _LEFT, _ROW = 540, 44, 24
_STEPS = 32  # of height to a row of traces, which keeps the numbers short
_SCALES = (10, 20, 50, 100, 200, 500, 1000, 5000)


def color_of(name: str) -> str:
    return _COLORS.get(name, _OWN_STATE)


def trace_scale(signal: np.ndarray) -> int:
    """The µV from one row to the next at which most of `signal` stays in its row."""
    usual = 2.5 * np.percentile(np.abs(signal), 98) if signal.size else 0
    return next((scale for scale in _SCALES if scale >= usual), _SCALES[-1])


def traces(
    signal: np.ndarray, channels: Sequence[str], sfreq: float, start: float, scale: int, color: str
) -> Markup:
    """`(channels, samples)` in µV, positive up, and cut off three rows away."""
    seconds, height = max(signal.shape[1], 1) / sfreq, _ROW * (len(channels) + 1)
    per_second = (_WIDTH - _LEFT - 8) / seconds
    parts = []
    for second in range(int(np.ceil(start)), int(start + seconds) + 1):
        x = _LEFT + (second - start) * per_second
        parts += [_line(x, 8, x, height, LINE), _text(x, height + 14, f"{second:,}", "middle")]
    levels = np.clip(np.round(-signal.astype(float) / scale * _STEPS), -3 * _STEPS, 3 * _STEPS)
    for row, (name, level) in enumerate(zip(channels, levels.astype(int), strict=True), 1):
        steps = "".join(f" 1{step:+}" for step in np.diff(level).tolist())
        place = f"translate({_LEFT} {row * _ROW}) scale({per_second / sfreq:.4f} {_ROW / _STEPS})"
        parts.append(_text(_LEFT - 6, row * _ROW + 4, name[:7], "end"))
        if steps:
            parts.append(
                Markup(
                    '<path transform="{}" d="m0 {}{}" fill="none" stroke="{}" stroke-width=".8" '
                    'vector-effect="non-scaling-stroke"/>'
                ).format(place, level[0], steps, color)
            )
    parts.append(_text(_WIDTH - 8, height + 30, f"Seconds. Rows are {scale} µV apart.", "end"))
    return _svg(parts, _WIDTH, height + 36, "EEG traces")


def spectra(before: np.ndarray, after: np.ndarray) -> Markup:
    """Each has the rows Hz, lowest tenth, median and highest tenth, in dB."""
    if not before.size or not after.size:
        return Markup()
    right, bottom, top_hz = _WIDTH - 8, 250, float(max(before[0, -1], after[0, -1]))
    high = 10 * np.ceil(max(before[3].max(), after[3].max()) / 10)

    def points(freqs: np.ndarray, levels: np.ndarray) -> str:
        x = _LEFT + freqs / top_hz * (right - _LEFT)
        y = 10 + np.minimum((high - levels) / 60, 1) * (bottom - 10)
        return " ".join(f"{a:.0f},{b:.0f}" for a, b in zip(x, y, strict=True))

    parts = [_text(right, bottom + 30, "Hz", "end"), _text(_LEFT, bottom + 30, "dB re 1 µV²/Hz")]
    for step in range(7):
        y = 10 + step * (bottom - 10) / 6
        parts += [
            _line(_LEFT, y, right, y, LINE),
            _text(_LEFT - 6, y + 4, f"{high - 10 * step + 0:g}", "end"),
        ]
    for hz in range(0, int(top_hz) + 1, 10):
        x = _LEFT + hz / top_hz * (right - _LEFT)
        parts += [_line(x, 10, x, bottom, LINE), _text(x, bottom + 14, str(hz), "middle")]
    curves = (("Before", before, BEFORE), ("After", after, AFTER))
    for row, (name, (freqs, least, median, most), color) in enumerate(curves):
        band = f"{points(freqs, least)} {points(freqs[::-1], most[::-1])}"
        parts += [
            Markup('<polygon points="{}" fill="{}" opacity=".15"/>').format(band, color),
            Markup('<polyline points="{}" fill="none" stroke="{}" stroke-width="1.5"/>').format(
                points(freqs, median), color
            ),
            _text(right - 6, 26 + 16 * row, name, "end", color),
        ]
    return _svg(parts, _WIDTH, bottom + 36, "Power spectra before and after preprocessing")


def timeline(rows: dict[str, tuple[Sequence[str], np.ndarray]], breaks: np.ndarray) -> Markup:
    """A band for each row of named stretches and their edges in seconds, with `breaks` above."""
    left, width = 60, 2 * _WIDTH - 80
    total = max(float(edges[-1]) for _, edges in rows.values())
    ticks = np.unique(np.round(left + breaks / total * width))
    parts = [_line(x, 0, x, 8, INK) for x in ticks]
    for row, (title, (names, edges)) in enumerate(rows.items()):
        y, xs = 10 + 30 * row, left + edges / total * width
        parts.append(_text(left - 8, y + 16, title, "end"))
        for name in sorted(set(names), key=lambda name: name not in ("kept", "unmarked")):
            spans = ((xs[i], xs[i + 1]) for i, own in enumerate(names) if own == name)
            boxes = dict.fromkeys(f"M{a:.0f} {y}h{max(b - a, 1):.0f}v24H{a:.0f}z" for a, b in spans)
            parts.append(Markup('<path d="{}" fill="{}"/>').format("".join(boxes), color_of(name)))
    unit, name = (3600, "h") if total > 3 * 3600 else (60, "min") if total > 180 else (1, "s")
    step = next((s for s in (1, 2, 5, 10, 20) if total / unit / s <= 12), 30)
    y = 24 + 30 * len(rows)
    for tick in range(0, int(total / unit) + 1, step):
        parts.append(_text(left + tick * unit / total * width, y, f"{tick} {name}", "middle"))
    return _svg(parts, 2 * _WIDTH, y + 8, "Timeline of what was kept")


def scalp(values: np.ndarray, label: str) -> Markup:
    """A square map from -1 to 1 whose top is the front, as a head seen from above."""
    inside, padded = values != 0, values.astype(float)
    for _ in range(2):  # carry the rim outwards, so that smoothing does not fade it
        shifts = [np.roll(padded, step, axis) for step in (1, -1) for axis in (0, 1)]
        nearby = np.sum(shifts, 0) / np.maximum(np.count_nonzero(shifts, 0), 1)
        padded, inside = np.where(inside, padded, nearby), inside | (nearby != 0)
    buffer = io.BytesIO()
    Image.fromarray(colormaps["RdBu_r"]((padded + 1) / 2, bytes=True)[..., :3]).save(buffer, "PNG")
    head = Markup(
        '<image href="data:image/png;base64,{}" x="10" y="14" width="120" height="120" '
        'style="clip-path:circle(50%)"/>'
        '<path d="M60 15l10-11 10 11M10 62q-9 12 0 24M130 62q9 12 0 24" fill="none" '
        'stroke="{ink}"/>'
        '<circle cx="70" cy="74" r="60" fill="none" stroke="{ink}"/>'
    ).format(base64.b64encode(buffer.getvalue()).decode(), ink=INK)
    return _svg([head], 140, 138, label)


def _svg(parts: Sequence[Markup], width: int, height: int, label: str) -> Markup:
    return Markup(
        '<svg viewBox="0 0 {0} {1}" width="{0}" role="img" aria-label="{2}" '
        'font-size="11">{3}</svg>'
    ).format(width, height, label, Markup().join(parts))


def _line(x1: float, y1: float, x2: float, y2: float, color: str) -> Markup:
    return Markup('<path d="M{:.0f} {:.0f}L{:.0f} {:.0f}" stroke="{}"/>').format(
        x1, y1, x2, y2, color
    )


def _text(x: float, y: float, words: str, anchor: str = "start", color: str = SOFT) -> Markup:
    tag = Markup('<text x="{:.0f}" y="{:.0f}" text-anchor="{}" fill="{}">{}</text>')
    return tag.format(x, y, anchor, color, words)
