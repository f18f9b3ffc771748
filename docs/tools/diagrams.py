"""Draw the manual's diagrams as SVG. They are sketches, and show no measured values."""

from collections.abc import Iterator
from html import escape
from pathlib import Path

import numpy as np

from eegad.reporting.figures import COLORS, INK, LINE, SOFT

IMAGES = Path(__file__).parents[1] / "images"
BLUE, ORANGE, GREEN = COLORS[:3]
WASH, AMBER = "#f4f6f9", COLORS[4]
TRAIN, VALIDATE, TEST = "#b9c4d0", AMBER, GREEN


def text(x, y, words, size=15, color=INK, anchor="middle", bold=False) -> str:
    """A `|` starts a new line."""
    weight = ' font-weight="600"' * bold
    return "".join(
        f'<text x="{x:g}" y="{y + row * (size + 4):g}" font-size="{size}" fill="{color}" '
        f'text-anchor="{anchor}"{weight}>{escape(line)}</text>'
        for row, line in enumerate(words.split("|"))
    )


def box(x, y, width, height, fill=WASH, stroke="none", radius=4) -> str:
    return (
        f'<rect x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}" rx="{radius}" '
        f'fill="{fill}" stroke="{stroke}" stroke-width="1.5"/>'
    )


def line(points, color=SOFT, width=1.5, extra="") -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{color}" stroke-width="{width}"{extra}/>'


def arrow(*points) -> str:
    return line(points, extra=' marker-end="url(#tip)"')


def dot(x, y, color, radius=7) -> str:
    return f'<circle cx="{x:g}" cy="{y:g}" r="{radius}" fill="{color}"/>'


def wave(x, y, width, seed, height=6, cycles=9, blink=0) -> str:
    t = np.linspace(0, 1, int(width))
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, 3)
    values = sum(
        size * np.sin(2 * np.pi * cycles * rate * t + phase)
        for size, rate, phase in zip((0.6, 0.35, 0.2), (1, 0.43, 2.3), phases, strict=True)
    )
    values = height * values - blink * np.exp(-(((t - 0.6) / 0.04) ** 2))
    return line(zip(x + width * t, y + values, strict=True), INK, 1)


def key(x, y, entries) -> Iterator[str]:
    for color, words in entries:
        yield box(x, y - 12, 14, 14, color, radius=3) + text(x + 20, y, words, 14, SOFT, "start")
        x += 46 + 7.5 * len(words)


def pipeline() -> Iterator[str]:
    titles = ("Recordings", "Cleaning", "Split by person", "Windows", "Vote", "Score")
    notes = ("any cap or format", "filters, ICA, 19 sites", "train, validate, test")
    notes += ("the model scores each", "one decision a person", "over the test people")
    places = [(8 + 218 * (n % 3), 8 + 148 * (n // 3)) for n in range(6)]
    for number, ((x, y), title, note) in enumerate(zip(places, titles, notes, strict=True)):
        yield box(x, y, 188, 124, radius=8) + text(x + 94, y + 24, title, 17, bold=True)
        yield text(x + 94, y + 113, note, 14, SOFT)
        if number % 3 < 2:
            yield arrow((x + 192, y + 62), (x + 212, y + 62))
    yield arrow((538, 132), (538, 142), (102, 142), (102, 154))
    for (x, y), blink in zip(places[:2], (14, 0), strict=True):
        yield from (wave(x + 16, y + 48 + 17 * n, 156, n, blink=blink / (n + 1)) for n in range(3))
    x, y = places[2]
    for n in range(15):
        yield dot(
            x + 42 + 26 * (n % 5),
            y + 44 + 20 * (n // 5),
            ([TRAIN] * 3 + [VALIDATE, TEST])[n % 5],
            8,
        )
    x, y = places[3]
    for n, color in enumerate((ORANGE, ORANGE, BLUE, ORANGE)):
        yield box(x + 16 + 40 * n, y + 44, 36, 44, "#fff", color)
        yield wave(x + 18 + 40 * n, y + 66, 32, n, 10, 2.5)
    x, y = places[4]
    yield from (
        dot(x + 26 + 19 * n, y + 66, c) for n, c in enumerate((ORANGE, ORANGE, BLUE, ORANGE))
    )
    yield arrow((x + 98, y + 66), (x + 120, y + 66)) + box(x + 126, y + 50, 46, 32, ORANGE)
    yield text(x + 149, y + 72, "AD", 16, "#fff", bold=True)
    x, y = places[5]
    yield line([(x + 44, y + 56), (x + 150, y + 56)], GREEN, 3) + dot(x + 106, y + 56, GREEN)
    yield text(x + 94, y + 86, "F1 and its interval", 15)


def splits() -> Iterator[str]:
    mixed = np.random.default_rng(4)
    for left, title in ((70, "Split by window"), (370, "Split by person")):
        yield text(left + 124, 28, title, 17, bold=True)
        for person in range(5):
            tested = (
                set(mixed.choice(10, 2, replace=False)) if left == 70 else range(10 * (person == 3))
            )
            for n in range(10):
                yield box(left + 25 * n, 44 + 28 * person, 23, 22, TEST if n in tested else TRAIN)
    yield from (text(8, 60 + 28 * n, f"Person {n + 1}", 13, SOFT, "start") for n in range(5))
    yield text(194, 204, "The model has met everyone|whom it is tested on.")
    yield text(494, 204, "The test person is new,|as a patient would be.")
    yield from key(190, 256, [(TRAIN, "training window"), (TEST, "test window")])


def vote() -> Iterator[str]:
    chances = (0.8, 0.66, 0.35, 0.9, 0.72, 0.44, 0.6, 0.85, 0.2, 0.7)
    yield text(8, 42, "Windows", 14, SOFT, "start") + text(
        8, 122, "Probability|of AD", 14, SOFT, "start"
    )
    for n, chance in enumerate(chances):
        x, color = 96 + 41 * n, ORANGE if chance > 0.5 else BLUE
        yield box(x, 16, 38, 42, WASH, LINE) + wave(x + 2, 37, 34, n, 10, 2.5)
        yield box(x + 7, 170 - 100 * chance, 24, 100 * chance, color, radius=2)
        yield text(x + 19, 192, "AD" if chance > 0.5 else "HC", 15, color, bold=True)
    yield text(8, 192, "Votes", 14, SOFT, "start")
    yield line([(96, 120), (504, 120)], INK, 1, ' stroke-dasharray="4 4"') + text(
        520, 125, "0.5", 14, SOFT
    )
    yield arrow((508, 187), (540, 187)) + box(548, 166, 82, 40, ORANGE)
    yield text(589, 192, "AD", 18, "#fff", bold=True) + text(589, 156, "7 of 10", 15)


def nested() -> Iterator[str]:
    scores = ((0.80, 0.72, 0.75), (0.70, 0.74, 0.83), (0.77, 0.85, 0.69), (0.82, 0.76, 0.79))
    yield text(150, 26, "The people", bold=True) + text(362, 26, "Validation F1", bold=True)
    yield text(556, 26, "Test decisions", bold=True)
    yield from (text(308 + 54 * n, 48, name, 14, SOFT) for n, name in enumerate("ABC"))
    yield text(278, 48, "setting", 14, SOFT, "end")
    for fold, row in enumerate(scores):
        y, best = 58 + 36 * fold, int(np.argmax(row))
        yield text(8, y + 19, f"Fold {fold + 1}", 14, SOFT, "start")
        for n in range(4):
            color = {fold: TEST, (fold + 1) % 4: VALIDATE}.get(n, TRAIN)
            yield box(62 + 45 * n, y, 43, 28, color)
        for n, score in enumerate(row):
            yield box(283 + 54 * n, y, 50, 28, VALIDATE if n == best else WASH)
            yield text(308 + 54 * n, y + 19, f"{score:.2f}", bold=n == best)
        yield arrow((248, y + 14), (274, y + 14)) + arrow((448, y + 14), (474 + 38 * fold, y + 14))
        yield box(481 + 38 * fold, y, 36, 28, TEST)
        yield text(499 + 38 * fold, y + 19, "ABC"[best], color="#fff", bold=True)
    yield box(481, 208, 150, 46, "#fff", TEST) + text(
        556, 227, "Pooled into the|nested estimate", bold=True
    )
    yield from key(62, 236, [(TRAIN, "training"), (VALIDATE, "validation"), (TEST, "test")])


def granularities() -> Iterator[str]:
    yield text(8, 22, "Temporal branch: model.patch_lengths=[4,8]", anchor="start", bold=True)
    yield text(8, 152, "Spatial branch: model.channel_counts=[38,76]", anchor="start", bold=True)
    rows = ((34, 16, "4 samples"), (82, 8, "8 samples"), (164, 3, "38 mixes"), (212, 6, "76 mixes"))
    for number, (y, count, name) in enumerate(rows):
        color = (BLUE, GREEN)[number // 2]
        yield text(8, y + 25, name, 14, SOFT, "start")
        for n in range(count):
            if number < 2:
                yield box(90 + 304 / count * n, y, 304 / count, 40, WASH, color, 0)
            else:
                yield box(90, y + 40 / count * n, 304, 40 / count, WASH, color, 0)
        if number < 2:
            yield from (wave(90, y + 9 + 11 * n, 304, n, 4) for n in range(3))
        yield arrow((400, y + 20), (432, y + 20)) + dot(452, y + 20, color, 13)
        yield arrow((470, y + 20), (522, y + 20))
    for y, color in ((67, BLUE), (197, GREEN)):
        yield line([(452, y), (452, y + 22)], color, 3)
    yield text(452, 26, "routers", 14, SOFT) + box(530, 34, 102, 218, radius=8)
    yield text(581, 148, "Classifier", 16, bold=True)
    yield text(
        8,
        276,
        "Each box is a token. A mix is a learned combination of the channels.",
        14,
        SOFT,
        "start",
    )


def save(name: str, height: int, parts: Iterator[str]) -> None:
    tip = (
        '<marker id="tip" viewBox="0 0 6 6" refX="4" refY="3" markerWidth="5" markerHeight="5" '
        f'orient="auto"><path d="M0 0L6 3L0 6z" fill="{SOFT}"/></marker>'
    )
    top = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 640 {height}" width="640" '
        f'height="{height}" font-family="Helvetica, Arial, sans-serif">'
    )
    lines = [top, tip, box(0, 0, 640, height, "#fff", radius=8), *parts, "</svg>\n"]
    (IMAGES / f"{name}.svg").write_text("\n".join(lines), "utf-8")


if __name__ == "__main__":
    for draw, height in (
        (pipeline, 288),
        (splits, 270),
        (vote, 218),
        (nested, 264),
        (granularities, 288),
    ):
        save(draw.__name__, height, draw())
