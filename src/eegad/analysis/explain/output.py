"""An explanation in the terminal, as a page and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from eegad.analysis.explain import plots
from eegad.analysis.explain.explanation import Explanation
from eegad.analysis.explain.importance import BANDS, Importance
from eegad.reporting import page
from eegad.reporting.terminal import as_note, print_table, say
from eegad.storage.files import write_json

FORMAT = 1
_TOP_PRINTED, _TOP_DRAWN = 6, 32
_FILLERS = {"swap": "the same part of other people's windows", "zero": "zeros"}
_LIMITS = (
    "This shows what the model uses, not where the disease is. Neighbouring channels carry much "
    "the same signal, so a small drop does not show that a part is uninformative. Do not choose "
    "channels or bands from it and then score them on the same test people."
)


def print_explanation(explanation: Explanation) -> None:
    say(f"\n{explanation.run.title}", "bold")
    say(_method(explanation))
    top = [row for k in ("region", "channel", "band") for row in explanation.of(k)[:_TOP_PRINTED]]
    print_table(_rows([explanation.importances[0], *top]))
    for warning in _warnings(explanation):
        say(as_note(warning), "yellow")


def write_explanation(explanation: Explanation, out: Path | None = None) -> Path:
    """Write explain.json and explain.html, by default into the run's folder; return the page."""
    run, out = explanation.run, out or explanation.run.folder
    write_json(out / "explain.json", _content(explanation))
    spectra = "Spectra of the test subjects, over all channels: median and quartiles by class."
    bands = sorted(explanation.of("band"), key=lambda row: BANDS[row.name])
    blocks = [
        page.caveats(_warnings(explanation)),
        page.section(
            "What the model relies on", _cards(explanation), _method(explanation), _LIMITS
        ),
        _places(explanation, "region"),
        _places(explanation, "channel"),
        page.section(
            "Frequency bands",
            page.grid(
                _bars(bands, "band"),
                page.figure(plots.spectra(explanation.spectra), spectra, spectra),
            ),
            _table(explanation, bands),
        ),
        _activations(explanation),
    ]
    subtitle = f"{' / '.join(run.classes)} · split {run.info['split']} · seed {run.info['seed']}"
    return page.write(out / "explain.html", f"Explaining {run.title}", blocks, subtitle)


def _method(explanation: Explanation) -> str:
    return (
        f"Each part of {explanation.n_windows:,} windows from {explanation.n_subjects} test "
        f"subjects was replaced with {_FILLERS[explanation.mask]}. The drop is the fall in the "
        "probability of the true class, with each class weighted equally."
    )


def _warnings(explanation: Explanation) -> list[str]:
    run = explanation.run
    warnings = run.notes
    if run.metrics.get("test/subject_auroc_low", 1) <= 0.5:
        warnings.append(
            "This model's test AUROC cannot be told from chance, so what it relies on may be noise."
        )
    return warnings


def _cards(explanation: Explanation) -> str:
    cards = []
    for kind in ("region", "channel", "band"):
        for row in explanation.of(kind)[:1]:
            detail = f"drop {row.drop:.3f} ({row.low:.3f} to {row.high:.3f})"
            cards.append(page.Card(f"Top {kind}", row.name if row.drop > 0 else "none", detail))
    unmasked = f"{explanation.importances[0].subject_f1:.3f}"
    return page.cards([*cards, page.Card("Subject F1, unmasked", unmasked, "on these windows")])


def _places(explanation: Explanation, kind: str) -> str:
    if not (rows := explanation.of(kind)):
        return ""
    draw = plots.region_map if kind == "region" else plots.channel_map
    alt = f"Scalp map of the drop when each {kind} is masked; it is largest for {rows[0].name}"
    head = page.figure(draw(explanation), alt, f"The drop when each {kind} is masked.")
    figures = page.grid(head, _bars(rows[:_TOP_DRAWN], kind))
    return page.section(f"{kind.capitalize()}s", figures, _table(explanation, rows))


def _bars(rows: Sequence[Importance], kind: str) -> str:
    words = f"The drop by {kind}, with 95% intervals over people."
    return page.figure(plots.bars(rows), words, words) if rows else ""


def _table(explanation: Explanation, rows: Sequence[Importance]) -> str:
    return page.details(
        "Numbers and F1 scores", page.table(_rows([explanation.importances[0], *rows]))
    )


def _rows(rows: Sequence[Importance]) -> list[dict[str, str]]:
    return [
        {
            "Masked": row.name if row.kind == "none" else f"{row.kind} {row.name}",
            "Drop": f"{row.drop:+z.3f}",
            "95% interval": "" if row.kind == "none" else f"{row.low:+z.3f} to {row.high:+z.3f}",
            "Subject F1": f"{row.subject_f1:.3f}",
            "Window F1": f"{row.sample_f1:.3f}",
        }
        for row in rows
    ]


def _activations(explanation: Explanation) -> str:
    if not (found := explanation.activations):
        return ""
    classes, kernels = explanation.run.classes, list(found[0].frequencies)

    def figures(draw: Any, what: str) -> str:
        alt = "Activation frequencies of the kernel of {} samples, by class and " + what
        return page.grid(*(page.figure(draw(found, k, classes), alt.format(k)) for k in kernels))

    return page.section(
        "Activation frequencies per scale",
        "The amplitude-weighted mean frequency of each filter's output, after the scales are "
        "aligned. It says how fast a feature comes and goes, and is not an EEG frequency. The "
        "boxes average over filters, for all windows and for those classified rightly and wrongly.",
        figures(plots.by_outcome, "outcome"),
        page.details("Each filter, in the first fold", figures(plots.by_filter, "filter")),
    )


def _content(explanation: Explanation) -> dict[str, Any]:
    spectra = explanation.spectra
    return {
        "format": FORMAT,
        "mask": explanation.mask,
        "simulated": bool(explanation.run.info.get("simulated")),
        "subjects": explanation.n_subjects,
        "windows": explanation.n_windows,
        "importances": [asdict(row) for row in explanation.importances],
        "frequencies": spectra.freqs.tolist(),
        "spectra": {name: quartiles[1].tolist() for name, quartiles in spectra.quartiles.items()},
        "activation_frequencies": _median_frequencies(explanation),
    }


def _median_frequencies(explanation: Explanation) -> dict[str, dict[str, float]]:
    """In Hz, by kernel length and class."""
    found: dict[str, dict[str, list[float]]] = {}
    for subject in explanation.activations:
        for kernel, hertz in subject.frequencies.items():
            own = found.setdefault(str(kernel), {})
            name = explanation.run.classes[subject.label]
            own.setdefault(name, []).extend(hertz[np.isfinite(hertz)])
    return {
        kernel: {name: float(np.median(values)) for name, values in own.items() if values}
        for kernel, own in found.items()
    }
