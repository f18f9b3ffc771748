"""report.html of one run."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from eegad.errors import EegadError
from eegad.evaluation.balance import Person
from eegad.evaluation.subgroups import subgroup_scores
from eegad.reporting import page
from eegad.reporting.figures import class_colors
from eegad.reporting.people_tables import people_section, subgroup_section
from eegad.reporting.run import SCORES, Decision, Run
from eegad.reporting.run.figures import confusion_counts, learning_curves, roc, vote_strip
from eegad.reporting.run.summary import site_rows
from eegad.storage.files import read_csv


def write_run_report(folder: Path | str) -> Path:
    """Write `folder/report.html` from the run's files, and return its path."""
    run = Run.load(folder)
    blocks = [
        page.caveats(run.notes),
        _scores(run),
        _sites(run),
        _errors(run),
        *_people(run),
        _subjects(run),
        _learning(run),
        _folds(run),
        _provenance(run),
    ]
    return page.write(run.folder / "report.html", run.title, blocks, _subtitle(run))


def _subtitle(run: Run) -> str:
    parts = [
        "pretraining" if run.info.get("kind") == "pretrain" else " / ".join(run.classes),
        run.info.get("kind") == "evaluate" and "a saved checkpoint, tested without training",
        run.info.get("split") and f"split {run.info['split']}",
        len(run.folds) > 1 and f"{len(run.folds)} folds",
        run.info.get("seed") is not None and f"seed {run.info['seed']}",
    ]
    return " · ".join(part for part in parts if part)


def _scores(run: Run) -> str:
    if run.info.get("kind") == "pretrain":
        return ""
    if not run.decisions:
        return page.section(
            "No test score",
            "This run held nobody out for testing. Validation scores, where there are any, come "
            "from the people who chose the weights, so they overstate what new people would get.",
            page.table([_score_row(run, "Validation", "val")] if _has(run, "val") else []),
        )
    sizes = Counter(label for _, label in {(run.person(d.id), d.label) for d in run.decisions})
    who = ", ".join(f"{sizes[index]} {name}" for index, name in enumerate(run.classes))
    rows = [_score_row(run, "Test", "test")]
    rows += [
        _score_row(run, f"Test: {d}", f"test/{d}") for d in run.datasets if _has(run, f"test/{d}")
    ]
    rows += [_score_row(run, "Validation", "val")] if _has(run, "val") else []
    caption = (
        "In brackets: 95% intervals from resampling people. F1 is the mean over classes. "
        f"Sensitivity and specificity refer to {run.classes[run.positive]}."
    )
    if len({decision.repeat for decision in run.decisions}) > 1:
        caption += " Subjects are pooled within a repeat, and the repeats averaged."
    if _has(run, "val"):
        caption += " Validation scores are not a test."
    of_windows = [t for name, t in SCORES.items() if name.startswith("sample") and t in rows[0]]
    return page.section(
        f"Scores on {sizes.total()} test people ({who})",
        _cards(run, "test", [name for name in SCORES if name.startswith("subject")]),
        page.table([{k: v for k, v in row.items() if k not in of_windows} for row in rows]),
        page.table([{k: row.get(k) for k in ("People", *of_windows)} for row in rows], caption),
    )


def _cards(run: Run, side: str, names: list[str]) -> str:
    cards = []
    for name in names:
        if (key := f"{side}/{name}") in run.metrics:
            detail = run.interval(key) and f"95% CI {run.interval(key)}"
            cards.append(page.Card(run.score_titles[name], f"{run.metrics[key]:.3f}", detail))
    return page.cards(cards)


def _has(run: Run, prefix: str) -> bool:
    return f"{prefix}/subject_f1" in run.metrics


def _score_row(run: Run, title: str, prefix: str) -> dict[str, str]:
    row = {"People": title}
    for name, label in run.score_titles.items():
        if (key := f"{prefix}/{name}") in run.metrics:
            row[label] = f"{run.metrics[key]:.2f}" + (
                run.interval(key) and f" ({run.interval(key)})"
            )
    return row


def _sites(run: Run) -> str:
    if not (rows := site_rows(run)):
        return ""
    caption = (
        "Each site was scored by a model that was trained and validated on the other sites only. "
        "In brackets: 95% intervals over people. A site with one class has no AUROC. A pooled "
        "AUROC below the sites' own means that their scores are shifted against each other; "
        "eegad calibrate sets a threshold for one site from its own controls."
    )
    return page.section("Scores at held-out sites", page.table(rows, caption))


def _errors(run: Run) -> str:
    if not (repeats := run.repeats()):
        return ""
    subjects, windows = confusion_counts(repeats)
    summed = f", summed over {len(repeats)} repeats" if len(repeats) > 1 else ""
    matrices = [
        page.confusion(
            counts.tolist(),
            run.classes,
            f"{unit}{summed}: {counts.trace():,} of {counts.sum():,} are right.",
        )
        for unit, counts in (("Subjects", subjects), ("Windows", windows))
    ]
    curve = page.figure(
        roc(repeats, run.classes, run.positive),
        "ROC curve of the test subjects",
        "ROC of the subjects' mean probabilities" + (", a line per repeat." if summed else "."),
    )
    return page.section("Confusion and ROC", page.grid(matrices[0], curve, matrices[1]))


def _people(run: Run) -> list[str]:
    """Who was studied, and the scores within subgroups. Without people.csv there is neither."""
    if not (path := run.folder / "people.csv").exists():
        return []
    try:
        people = [Person.of(row) for row in read_csv(path)]
    except (ValueError, KeyError) as error:
        raise EegadError(f"{path} is damaged ({error}). Restore or delete it.") from None
    by_name = {name: p for p in people for name in (p.id.partition("/")[2], p.id)}
    ids = [
        {side: [by_name[n].id for n in names if n in by_name] for side, names in fold.items()}
        for fold in run.split
    ]
    first = [fold for fold, record in zip(ids, run.folds, strict=False) if not record.get("repeat")]
    groups = []
    if run.decisions and all(name in by_name for name in run.ids):
        groups = subgroup_scores(run.repeats(), [by_name[name] for name in run.ids], run.positive)
    return [
        people_section(people, run.classes, first),
        subgroup_section(groups, "Test scores by sex, age and site", "", run.info.get("positive")),
    ]


def _subjects(run: Run) -> str:
    if not run.decisions:
        return ""
    by_subject = defaultdict(list)
    for decision in run.decisions:
        by_subject[decision.id].append(decision)
    groups = sorted(by_subject.values(), key=lambda g: (-_wrong(g) / len(g), g[0].id))
    repeated, several = len(groups) < len(run.decisions), len(run.datasets) > 1
    strip = page.figure(
        vote_strip(run.repeats(), run.classes),
        "Each test subject's share of windows that voted for the true class",
        "A mark per subject. A cross is a wrong decision"
        + (" in at least half of the repeats." if repeated else "."),
    )
    caption = "Wrong decisions come first. p is the mean probability over a subject's windows."
    rows = [_subject_row(run, group, repeated, several) for group in groups]
    return page.section("Each subject's vote", strip, page.table(rows, caption))


def _wrong(decisions: list[Decision]) -> int:
    return sum(decision.predicted != decision.label for decision in decisions)


def _subject_row(run: Run, group: list[Decision], repeated: bool, several: bool) -> dict[str, Any]:
    classes, first = run.classes, group[0]
    decided = Counter(classes[decision.predicted] for decision in group).most_common()
    words = ", ".join(f"{name} ×{count}" if repeated else name for name, count in decided)
    votes = np.mean([decision.votes for decision in group], 0)
    means = np.mean([decision.probabilities for decision in group], 0)
    shares = votes / votes.sum()
    return {
        "Subject": first.id if several else first.subject,
        "True": classes[first.label],
        "Predicted": page.mark(words) if _wrong(group) else words,
        "Window votes": page.bar(shares, class_colors(classes)),
        "Most votes": f"{classes[shares.argmax()]} {shares.max():.0%}",
        "Windows": round(votes.sum()),
        **{f"p({name})": p for name, p in zip(classes, means, strict=True)},
    }


def _learning(run: Run) -> str:
    histories = run.histories()
    keys = list(dict.fromkeys(k for h in histories for k in h if np.isfinite(h[k]).any()))
    losses = sorted(key for key in keys if key.endswith("loss") and key.count("/") == 1)
    scores = [key for key in keys if key in ("val/sample_f1", "val/subject_f1")]
    probes = [key for key in keys if key.startswith("probe/") and key.endswith("f1")]
    selected = run.folds[0].get("selected_epoch") if len(run.folds) == 1 else None
    figures = [
        page.figure(
            learning_curves(histories, chosen, label, selected),
            f"{label} by epoch: {', '.join(chosen)}",
            "A thin line per fold, and their median." if len(histories) > 1 else "",
        )
        for label, chosen in (("Loss", losses), ("Validation F1", scores), ("Probe F1", probes))
        if chosen
    ]
    return page.section("Learning curves", page.grid(*figures))


def _folds(run: Run) -> str:
    titles = {"epochs": "Epochs", "selected_epoch": "Epoch kept", "threshold": "Vote threshold"}
    rows: list[dict[str, Any]] = [
        {title: dict(fold)[key] for key, title in titles.items() if fold.get(key) is not None}
        | (fold.get("summary") or {})
        for fold in run.folds
    ]
    if not any(value for row in rows for value in row.values()):
        return ""
    if len(rows) == 1:
        return page.section("Training and learned values", page.facts(rows[0]))
    learned = dict.fromkeys(name for fold in run.folds for name in fold.get("summary") or {})
    values = {name: [row[name] for row in rows if name in row] for name in learned}
    means = {
        f"{name}, mean ± SD": f"{np.mean(v):.3f} ± {np.std(v, ddof=len(v) > 1):.3f}"
        for name, v in values.items()
    }
    rows = [
        {"Repeat": fold.get("repeat"), "Fold": fold.get("fold")} | row
        for fold, row in zip(run.folds, rows, strict=True)
    ]
    return page.section(
        "Training and learned values",
        page.facts(means) if means else "",
        page.details(f"Each of the {len(rows)} folds", page.table(rows)),
    )


def _provenance(run: Run) -> str:
    info, seconds = run.info, run.info.get("train_seconds")
    git = info.get("git")
    facts = {
        "Command": run.command,
        "To repeat it": "eegad rerun THIS_FOLDER --out DIR",
        "Parameters": info.get("parameters"),
        "Training time": None if seconds is None else f"{seconds:,.1f} s",
        "Device": info.get("device"),
        "Git commit": git and git["commit"][:12] + ", with uncommitted changes" * git["dirty"],
        "Data fingerprint": info.get("data_fingerprint"),
        "Test fingerprint": info.get("test_fingerprint"),
        "Versions": ", ".join(f"{k} {v}" for k, v in (info.get("versions") or {}).items()) or None,
    }
    config = yaml.safe_dump(run.config, sort_keys=False, allow_unicode=True)
    return page.section(
        "Provenance", page.facts(facts), page.details("Resolved config", page.code(config))
    )
