"""An audit as terminal text, JSON and a page."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eegad.analysis.audit.result import Audit, Check, Demography
from eegad.provenance.releases import __version__
from eegad.reporting import figures, page
from eegad.reporting.people_tables import p_value, people_section, subgroup_section
from eegad.reporting.terminal import as_note, say
from eegad.storage.files import write_json

_VERDICTS = {
    "pass": "No check found a fault.",
    "warning": "Read the warnings before you quote a score on this cohort.",
    "fail": "Do not believe a score on this cohort until the failures are explained.",
}
_STYLES = {"pass": "green", "warning": "yellow", "fail": "bold red", "skipped": "dim"}
_LEVELS: dict[str, Any] = {"pass": "good", "warning": "warning", "fail": "danger"}
_SPLITS = {
    "person": "By person",
    "window": "By window",
    "window_shuffled": "By window, labels shuffled among people",
}


def print_audit(audit: Audit, path: Path) -> None:
    say(f"\nAudit of {_describe(audit)}\n", "bold")
    for check in audit.checks:
        say(f"{check.status:<8} {check.title}: {check.summary}", _STYLES.get(check.status, ""))
    say()
    if audit.demography and (found := audit.demography.differences):
        tests = (f"{'MMSE' if t == 'mmse' else t} {p_value(d.p)}" for t, d in found.items())
        say(f"Differences between the classes: {', '.join(tests)}.")
    for note in audit.notes:
        say(as_note(note), "yellow")
    say(_verdict(audit), "bold")
    say(f"Report: {path.resolve()}\nJSON: {path.resolve().with_suffix('.json')}")


def write_audit(audit: Audit, folder: Path) -> Path:
    """Write `audit.json` and `audit.html`, and return the page's path."""
    head = {"format": 1, "version": __version__, "verdict": audit.verdict}
    write_json(folder / "audit.json", head | asdict(audit))
    checks = {check.name: check for check in audit.checks}
    flagged = [f"{c.title}: {c.summary}" for c in audit.checks if c.status in ("warning", "fail")]
    overview = [
        {
            "Check": c.title,
            "Result": page.mark(c.status) if c.status in ("warning", "fail") else c.status,
            "Finding": c.summary,
        }
        for c in audit.checks
    ]
    blocks = [
        page.note("", _LEVELS[audit.verdict], _verdict(audit), flagged),
        page.note("", "info", "About the data", audit.notes) if audit.notes else "",
        page.section("Checks", page.table(overview)),
        *(page.section(check.title, _findings(check)) for check in audit.checks),
        *_people_sections(audit.demography),
        _probe_section([check for check in audit.checks if "auroc" in check.values]),
        _spectrum_section(audit),
        _split_section(checks["window_split"]),
    ]
    return page.write(folder / "audit.html", "Cohort audit", blocks, _describe(audit))


def _people_sections(people: Demography | None) -> list[str]:
    if people is None:
        return []
    about = "From the spectra at 2-30 Hz, cross-validated by person."
    return [
        people_section(people.subjects, people.classes, people.split, people.about_split),
        subgroup_section(people.subgroups, "Scores by sex, age and site", about, people.positive),
    ]


def _describe(audit: Audit) -> str:
    classes = ", ".join(f"{count} {label}" for label, count in audit.people.items())
    simulated = " (simulated)" if audit.simulated else ""
    return f"{' + '.join(audit.datasets)}{simulated}: {audit.subjects} subjects; people: {classes}"


def _verdict(audit: Audit) -> str:
    skipped = sum(check.status == "skipped" for check in audit.checks)
    gaps = f" {skipped} of {len(audit.checks)} checks could not be run." if skipped else ""
    return _VERDICTS[audit.verdict] + gaps


def _findings(check: Check) -> str:
    return page.table(
        [{k.replace("_", " ").capitalize(): v for k, v in row.items()} for row in check.findings]
    )


def _probe_name(check: Check) -> str:
    return "EEG spectra, 2-30 Hz" if check.name == "permutation" else check.title


def _probe_section(checks: list[Check]) -> str:
    if not checks:
        return ""
    rows = [
        {
            "From": _probe_name(check),
            "People": check.values["people"],
            "F1": check.values["f1"],
            "AUROC": check.values["auroc"],
            "p": check.values.get("p_adjusted", check.values["p"]),
        }
        for check in checks
    ]
    caption = "Shuffled labels reach the end of a grey bar. A dot beyond it is more than chance."
    return page.section(
        "What predicts the label",
        page.grid(
            page.figure(_probe_figure(checks), "AUROC from each source, against chance", caption),
            page.table(rows),
        ),
        "Scores are cross-validated by person. A shortcut's p allows for the number tested.",
    )


def _probe_figure(checks: list[Check]) -> Figure:
    figure, axes = figures.new_axes("AUROC over people", height=1.0 + 0.35 * len(checks))
    rows, areas = np.arange(len(checks)), [check.values["auroc"] for check in checks]
    left = min(0.4, min(areas) - 0.05)
    limits = [check.values["auroc_by_chance"] - left for check in checks]
    axes.barh(rows, limits, 0.55, left, color=figures.LINE)
    colors = [figures.color(int(c.status != "pass")) for c in checks]
    axes.scatter(areas, rows, c=colors, zorder=3, clip_on=False)
    axes.axvline(0.5, color=figures.SOFT, linewidth=0.8)
    axes.set_yticks(rows, [_probe_name(check) for check in checks])
    axes.set(xlim=(left, 1), ylim=(len(checks) - 0.5, -0.5))
    return figure


def _spectrum_section(audit: Audit) -> str:
    figure, axes = figures.new_axes("Frequency (Hz)", "log10 µV²/Hz", width=6.5)
    colors = figures.class_colors(list(audit.spectra))
    for (label, spectrum), color in zip(audit.spectra.items(), colors, strict=True):
        axes.plot(audit.freqs, np.array(spectrum, float), color=color, label=label, linewidth=1.2)
    for low, high in ((audit.freqs[0], 1), (49, 51), (59, 61)):
        axes.axvspan(low, high, color=figures.LINE, alpha=0.6, linewidth=0, zorder=0)
    axes.set(xscale="log", xlim=(audit.freqs[0], audit.freqs[-1]))
    axes.set_xticks([0.1, 0.5, 1, 2, 5, 10, 20, 50])
    figures.legend(axes)
    caption = (
        "Each class's median, before eegad filters anything. Classes that part in a shaded range "
        "(below 1 Hz, and mains) suggest different equipment or filters."
    )
    return page.section("The files' own spectra", page.figure(figure, "Spectra by class", caption))


def _split_section(check: Check) -> str:
    if not check.values:
        return ""
    rows = [
        {
            "Split": title,
            "Window F1": check.values[f"sample_f1_by_{name}"],
            "Subject F1": check.values[f"subject_f1_by_{name}"],
        }
        for name, title in _SPLITS.items()
    ]
    caption = (
        f"A nearest-neighbour model on the spectra of {check.values['window_seconds']:g}-second "
        "windows. Split by window, it is tested on people it was trained on, and recognises them."
    )
    return page.section("What a split by window would claim", page.table(rows, caption))
