"""quality.html: a cohort's recordings, the worst first, each with a link to its own page."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from tqdm import tqdm

from eegad.data.cohort import Cohort
from eegad.preprocessing.states import in_words
from eegad.reporting import figures, page
from eegad.reporting.quality.drawings import color_of
from eegad.reporting.quality.ranking import FREQS, Summary, ranked
from eegad.reporting.quality.recording_page import duration, legend, write_recording_page

OVERVIEW, PAGES = Path("quality.html"), Path("quality")
_HIGHLIGHTED = 3


def write_quality_report(cohort: Cohort, folder: Path) -> Path:
    """Write the overview and the pages into `folder`, and return the overview's path."""
    summaries = ranked(cohort.subjects)
    _write_pages(summaries, folder / PAGES)
    shown = {summary.subject.id for summary in summaries}
    notes = list(cohort.notes)
    if older := sum(subject.id not in shown for subject in cohort.subjects):
        notes.append(
            f"{older} subjects were preprocessed by an earlier release and have no page. Run "
            "again without resume=any."
        )
    blocks: list[str] = [page.caveats(notes)]
    if summaries:
        blocks += [_cards(cohort, summaries), _recordings(cohort, summaries), _cohort(summaries)]
    subtitle = (
        f"{' + '.join(cohort.datasets)} · {len(cohort.channels)} channels at {cohort.sfreq:g} Hz"
    )
    return page.write(folder / OVERVIEW, "Quality report", blocks, subtitle)


def _write_pages(summaries: Sequence[Summary], folder: Path) -> None:
    current = {summary.page for summary in summaries}
    for stale in folder.glob(f"*-{'[0-9a-f]' * 10}.html"):
        if stale.name not in current:
            stale.unlink()
    for place, summary in enumerate(tqdm(summaries, "Drawing", leave=False, delay=2, disable=None)):
        links = {"All recordings": ".." / OVERVIEW}
        if place:
            links["Previous"] = Path(summaries[place - 1].page)
        if place + 1 < len(summaries):
            links["Next"] = Path(summaries[place + 1].page)
        write_recording_page(summary, folder, links)


def _total(summaries: Sequence[Summary]) -> Counter[str]:
    return sum((summary.seconds for summary in summaries), Counter())


def _cards(cohort: Cohort, summaries: Sequence[Summary]) -> str:
    seconds = _total(summaries)
    kinds = Counter(kind for s in summaries for kind in s.quality["component_kinds"])
    fitted = any(summary.quality["ica"] == "fitted" for summary in summaries)
    removed = ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())
    return page.cards(
        [
            page.Card("Recordings", f"{len(summaries):,}", f"of {len(cohort.subjects):,} subjects"),
            page.Card("Signal kept", duration(seconds["kept"]), f"of {duration(seconds.total())}"),
            page.Card(
                "With concerns", f"{sum(bool(s.concerns) for s in summaries):,}", "recordings"
            ),
            page.Card(
                "ICA components removed",
                f"{kinds.total():,}",
                removed if fitted else "no ICA was run",
            ),
        ]
    )


def _recordings(cohort: Cohort, summaries: Sequence[Summary]) -> str:
    rows = [_row(summary, len(cohort.datasets) > 1) for summary in summaries]
    return page.section(
        "Recordings, the worst first",
        page.table(rows),
        page.caption(legend(_total(summaries))),
    )


def _row(summary: Summary, several: bool) -> dict[str, Any]:
    subject, quality, seconds = summary.subject, summary.quality, summary.seconds
    names = sorted(seconds, key=lambda name: (name != "kept", name))
    return {
        "Subject": page.link(subject.id if several else subject.name, PAGES / summary.page),
        "Recording": summary.name,
        "Label": subject.label,
        "Minutes kept": f"{quality['minutes_kept']:.1f}",
        "Share kept": page.bar([seconds[n] / seconds.total() for n in names], map(color_of, names)),
        "Components": quality["components_removed"] if quality["ica"] == "fitted" else None,
        "Concerns": "; ".join(sorted(summary.concerns, key=summary.concerns.__getitem__)[::-1]),
    }


def _cohort(summaries: Sequence[Summary]) -> str:
    states = Counter[str]()
    for summary in summaries:
        for key, minutes in summary.quality.items():
            if key.startswith("minutes_") and key != "minutes_kept" and minutes:
                states[key.removeprefix("minutes_")] += minutes
    by_state = [{"State": in_words(n), "Minutes": f"{m:,.1f}"} for n, m in states.most_common()]
    sites = Counter(name for summary in summaries for name in summary.quality["interpolated"])
    by_site = [{"Interpolated": name, "Recordings": n} for name, n in sites.most_common(10)]
    caption = "After preprocessing. The bands hold the middle 50% and 90% of the recordings."
    spectra = page.figure(_spectra(summaries), "Spectra of the cohort's recordings", caption)
    return page.section(
        "The whole cohort",
        page.grid(spectra, page.stack(page.table(by_state), page.table(by_site))),
    )


def _spectra(summaries: Sequence[Summary]) -> Figure:
    figure, axes = figures.new_axes("Frequency (Hz)", "dB re 1 µV²/Hz", width=5.2)
    spectra = np.array([summary.spectrum for summary in summaries])
    measured = np.isfinite(spectra).any(0)
    if measured.any():
        levels = np.nanquantile(spectra[:, measured], [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
        for low, high in ((0, 4), (1, 3)):
            axes.fill_between(
                FREQS[measured], levels[low], levels[high], color=figures.SOFT, alpha=0.15, lw=0
            )
        axes.plot(FREQS[measured], levels[2], color=figures.INK, label="median")
    for index, summary in enumerate(s for s in summaries[:_HIGHLIGHTED] if s.concerns):
        axes.plot(
            FREQS,
            summary.spectrum,
            color=figures.color(index),
            lw=1,
            label=summary.subject.name[:30],
        )
    figures.legend(axes)
    return figure
