"""A run's test scores as rows of text: overall and by held-out site."""

from collections import Counter
from pathlib import Path

from eegad.reporting.run import Decision, Run
from eegad.reporting.terminal import as_note, print_table, say

_SITE_SCORES = ("subject_sensitivity", "subject_specificity", "subject_auroc")


def print_scores(folder: Path | str) -> None:
    """Print a run's test scores with their intervals, its notes and the path of its page."""
    run = Run.load(folder)
    people = len({run.person(subject) for subject in run.ids})
    say(
        f"\n{run.title}" + (f": {people} test people, {' / '.join(run.classes)}" if people else ""),
        "bold",
    )
    rows = [
        {"Score": label, "Test": f"{run.metrics[key]:.3f}", "95% interval": run.interval(key)}
        | {
            dataset: f"{run.metrics[own]:.3f}"
            for dataset in run.datasets
            if (own := f"test/{dataset}/{name}") in run.metrics
        }
        for name, label in run.score_titles.items()
        if (key := f"test/{name}") in run.metrics
    ]
    if rows:
        print_table(rows)
    elif run.info.get("kind") == "pretrain":
        usual = f"eegad train pretrained={run.folder.resolve()}"
        say(f"Fine-tune the encoder with: {run.info.get('next_command') or usual}")
    else:
        say("Nobody was held out for testing, so there is no test score.")
    if sites := site_rows(run):
        say()
        print_table(sites)
    for note in run.notes:
        say(as_note(note), "yellow")
    say(f"Report: {(run.folder / 'report.html').resolve()}")


def site_rows(run: Run) -> list[dict[str, str]]:
    """A row for each held-out site and one for all of them; none for any other kind of run."""
    site_of = run.info.get("sites") or {}
    by_site: dict[str, list[Decision]] = {}
    for decision in run.decisions if site_of else ():
        by_site.setdefault(site_of[decision.id], []).append(decision)
    rows = [_site_row(run, site, f"test/{site}", tested) for site, tested in by_site.items()]
    return [*rows, _site_row(run, "Pooled", "test", run.decisions)] if rows else []


def _site_row(run: Run, title: str, prefix: str, tested: list[Decision]) -> dict[str, str]:
    sizes = Counter(label for _, label in {(run.person(d.id), d.label) for d in tested})
    people = ", ".join(f"{sizes[label]} {run.classes[label]}" for label in sorted(sizes))
    row = {"Held-out site": title, "People": people}
    for name in _SITE_SCORES:
        key = f"{prefix}/{name}"
        known = key in run.metrics
        row[run.score_titles[name]] = (
            f"{run.metrics[key]:.2f} ({run.interval(key)})" if known else "–"
        )
    return row
