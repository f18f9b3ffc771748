"""The scores of a run that held out each site in turn."""

from collections import Counter

from eegad.reporting.run import SCORES, Decision, Run

_SHOWN = ("subject_sensitivity", "subject_specificity", "subject_auroc")


def site_rows(run: Run) -> list[dict[str, str]]:
    """A row for each held-out site and one for all of them; none for any other kind of run."""
    site_of = run.info.get("sites") or {}
    by_site: dict[str, list[Decision]] = {}
    for decision in run.decisions if site_of else ():
        by_site.setdefault(site_of[decision.id], []).append(decision)
    rows = [_row(run, site, f"test/{site}", tested) for site, tested in by_site.items()]
    return [*rows, _row(run, "Pooled", "test", run.decisions)] if rows else []


def _row(run: Run, title: str, prefix: str, tested: list[Decision]) -> dict[str, str]:
    sizes = Counter(label for _, label in {(run.person(d.id), d.label) for d in tested})
    people = ", ".join(f"{sizes[label]} {run.classes[label]}" for label in sorted(sizes))
    row = {"Held-out site": title, "People": people}
    for name in _SHOWN:
        key = f"{prefix}/{name}"
        known = key in run.metrics
        row[SCORES[name]] = f"{run.metrics[key]:.2f} ({run.interval(key)})" if known else "–"
    return row
