"""A paper's results: its tables, the sentences that lead to them, and the numbers of paper.json."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, stdev
from typing import Any

import numpy as np

from eegad.evaluation.balance import Person, differences, each_once, known
from eegad.evaluation.curves import calibration_bins, decision_curve
from eegad.evaluation.subgroups import Subgroup
from eegad.provenance.releases import __version__
from eegad.reporting.document import Paragraph, Picture, See, Table
from eegad.reporting.paper.methods import by_class, caveats, parts, series
from eegad.reporting.paper.recipe import Sentences
from eegad.reporting.paper.study import SIDES, Study, has_interval, listed, with_interval
from eegad.reporting.people_tables import p_value
from eegad.reporting.run.figures import confusion_counts
from eegad.reporting.sweep.selection import score_name, select
from eegad.reporting.sweep.settings import UNSET

FORMAT = 1
NAMES = {
    "subject_auroc": "AUROC",
    "subject_sensitivity": "Sensitivity",
    "subject_specificity": "Specificity",
    "subject_precision": "Precision",
    "subject_accuracy": "Accuracy",
    "subject_f1": "F1",
    "brier": "Brier score",
    "sample_accuracy": "Accuracy over windows",
    "sample_f1": "F1 over windows",
}
_TRAITS = {"sex": "Sex", "age": "Age", "site": "Site", "mmse": "MMSE"}
_SEXES = {"F": "female", "M": "male"}
_THRESHOLDS = (0.05, 0.1, 0.15, 0.2)
_IN_BRACKETS = "95% confidence intervals are in parentheses."


def tables(study: Study) -> dict[str, Table]:
    """By the names of their files. One that the runs cannot fill is left out."""
    made = {
        "demographics": _demographics(study),
        "sets": _sets(study),
        "settings": _settings(study),
        "results": _results(study),
        "models": _models(study),
        "subgroups": _subgroups(study),
        "mmse": _mmse(study),
        "controls": _controls(study),
    }
    return {name: table for name, table in made.items() if table}


def _table(title: str, rows: Sequence[Mapping[str, str]], caption: str, named: int = 1) -> Table:
    """The first `named` columns name the rows. Columns with nothing in them are dropped."""
    text = list(rows[0])[:named] if rows else []
    kept = [{k: v for k, v in row.items() if any(r[k] != UNSET for r in rows)} for row in rows]
    return Table(title, kept, caption, text_columns=text)


def _described(people: Sequence[Person]) -> dict[str, str]:
    row = {"n": str(len(people))}
    for trait, title in (("age", "Age, years"), ("sex", "Female"), ("mmse", "MMSE")):
        if not (values := known(people, trait)):
            row[title] = UNSET
            continue
        if trait == "sex":
            row[title] = f"{values.count('F')} ({values.count('F') / len(values):.0%})"
        else:
            row[title] = f"{fmean(values):.1f}" + (f" ± {stdev(values):.1f}" if values[1:] else "")
        row[title] += f"; {len(people) - len(values)} unknown" * (len(values) < len(people))
    return row


def _groups(study: Study, subjects: Sequence[Person]) -> dict[str, list[Person]]:
    people = each_once(subjects)
    groups = {str(c): [p for p in people if p.label == c] for c in study.classes}
    groups["Class not recorded"] = [person for person in people if person.label is None]
    return {name: own for name, own in groups.items() if own}


def _demographics(study: Study) -> Table:
    groups = _groups(study, study.subjects)
    rows = [{"Class": name} | _described(own) for name, own in groups.items()]
    caption = "Each person counts once."
    if found := differences([own for name, own in groups.items() if name in study.classes]):
        titles = dict(zip(("age", "sex", "mmse"), list(rows[0])[2:], strict=True))
        tested = {titles[trait]: p_value(test.p) for trait, test in found.items()}
        rows.append(dict.fromkeys(rows[0], UNSET) | {"Class": "Difference"} | tested)
        tests = "; ".join(f"{_TRAITS[trait]}: {test.test}" for trait, test in found.items())
        caption += f" Differences between the classes are uncorrected ({tests})."
    if known(study.subjects, "age") or known(study.subjects, "mmse"):
        caption += " Values with ± are mean and standard deviation."
    return _table("Participants", rows, caption)


def _sets(study: Study) -> Table:
    """Only a single split has sets to compare."""
    sides = study.folds[0].items() if len(study.folds) == 1 and study.trained else ()
    rows = [
        {"Set": SIDES[side], "Class": name} | _described(own)
        for side, ids in sides
        for name, own in _groups(study, [s for s in study.subjects if s.id in set(ids)]).items()
    ]
    return _table("Participants in each set", rows, "", 2)


def _settings(study: Study) -> Table:
    table, rows = study.table, []
    for cell in table.cells if len(table.cells) > 1 else ():
        score, wins = cell.validation(table.by.key), table.wins(cell)
        rows.append(
            {"Setting": str(study.number(cell))}
            | study.settings_of(cell)
            | {f"Validation {score_name(table.by.key)}": UNSET if score is None else f"{score:.3f}"}
            | {"Folds won": UNSET if wins is None else f"{wins} of {len(study.selected.picks)}"}
        )
    caption = "Validation scores are means over the folds, and are optimistic for the winners."
    return _table("Settings that were tried", rows, caption, 1 + len(table.swept))


def _results(study: Study) -> Table:
    scores = study.scores

    def interval(name: str) -> str:
        return f"{scores[f'{name}_low']:.3f}–{scores[f'{name}_high']:.3f}"

    rows = [
        {"Score": title, "Estimate": f"{scores[name]:.3f}"}
        | {"95% CI": interval(name) if has_interval(scores, name) else UNSET}
        for name, title in NAMES.items()
        if name in scores
    ]
    caption = f"Sensitivity, specificity and precision refer to {study.positive}."
    title = "Nested estimate of test performance" if study.nested else "Test performance"
    return _table(f"{title} in {_who(study)}", rows, caption)


def _models(study: Study) -> Table:
    table, rows = study.table, []
    models = dict.fromkeys(cell.model for cell in table.cells)
    for model in models if len(models) > 1 else ():
        cells = [cell for cell in table.cells if cell.model == model]
        if own := table.models.get(model) or select(cells, table.by):
            rows.append(
                {"Model": study.anonymous(model), "Settings": str(len(cells))}
                | {"People": str(own.pooled.people)}
                | {NAMES[n]: with_interval(own.scores, n) for n in ("subject_auroc", "subject_f1")}
            )
    caption = (
        "Each model's setting was chosen within each fold. The best of these test scores is "
        f"optimistic. {_IN_BRACKETS}"
    )
    return _table("Test performance of each model", rows, caption)


def _subgroups(study: Study) -> Table:
    shown = ("subject_auroc", "subject_sensitivity", "subject_specificity")
    rows = [
        {"Subgroup": _subgroup_name(g)}
        | {"People": ", ".join(f"{g.people[c]} {c}" for c in study.classes if c in g.people)}
        | {NAMES[name]: with_interval(g.scores, name) for name in shown}
        for g in study.subgroups
        if g.trait != "mmse"
    ]
    caption = f"{_IN_BRACKETS} Sensitivity and specificity refer to {study.positive}."
    return _table("Test performance in subgroups", rows, caption, 2)


def _subgroup_name(group: Subgroup) -> str:
    name = _SEXES.get(group.name, group.name) if group.trait == "sex" else group.name
    return f"{_TRAITS[group.trait]}: {name}"


def _mmse(study: Study) -> Table:
    rows = [
        {"MMSE": group.name, "People": str(group.people[study.positive])}
        | {"Sensitivity": with_interval(group.scores, "subject_sensitivity")}
        for group in study.subgroups
        if group.trait == "mmse"
    ]
    title = f"Sensitivity for {study.positive} by MMSE score"
    return _table(title, rows, f"Lower scores mean more severe impairment. {_IN_BRACKETS}")


def _controls(study: Study) -> Table:
    controls = study.table.controls
    found: dict[tuple[str, str], dict[str, str]] = {}

    def put(row: str, analysis: str, score: str, words: str) -> None:
        blank = dict.fromkeys(("AUROC", "F1"), UNSET)
        found.setdefault((study.row_name(row), analysis), blank)[NAMES[score]] = words

    for test in controls.permutations:
        count = len(test.permuted)
        put(test.row, "True labels", test.score, f"{test.observed:.2f}")
        put(test.row, f"Mean of {count} permutations", test.score, f"{fmean(test.permuted):.2f}")
        put(test.row, "Permutation p-value", test.score, f"{test.p:.3f}")
    for gain in controls.gains:
        put(
            gain.row,
            f"Demographics alone (n = {gain.people})",
            gain.score,
            f"{gain.demographics:.2f}",
        )
        put(gain.row, "Gain over demographics", gain.score, _gain(gain.gain, gain.low, gain.high))
    for row in controls.matched:
        for score in ("subject_auroc", "subject_f1"):
            analysis = f"Matched on {listed(row.on)} (n = {row.people})"
            put(row.row, analysis, score, with_interval(row.scores, score))
    order = list(dict.fromkeys(name for name, _ in found))
    keys = sorted(found, key=lambda key: order.index(key[0]))
    rows = [{"Model": name, "Analysis": what} | found[name, what] for name, what in keys]
    if len(order) == 1:
        rows = [{"Analysis": key[1]} | found[key] for key in keys]
    title = f"Control analyses of {order[0]}" if len(order) == 1 else "Control analyses"
    return _table(title, rows, _IN_BRACKETS, min(len(order), 2))


def _gain(gain: float, low: float, high: float) -> str:
    return f"{gain:+z.2f} ({low:z.2f} to {high:z.2f})".replace("-", "−")


def _who(study: Study) -> str:
    return f"{len(study.tested)} {study.unit} ({by_class(study, (s.label for s in study.tested))})"


def text(study: Study, made: Mapping[str, Table], drawn: Sequence[Picture]) -> list[Paragraph]:
    """It leads to each table and figure that the methods do not."""
    names = {picture.name for picture in drawn}
    paragraphs = (_main(study, made, names), _control_results(study, made, names))
    return [Paragraph(parts(sentences)) for sentences in paragraphs]


def _main(study: Study, made: Mapping[str, Table], drawn: set[str]) -> Sentences:
    yield from caveats(study)
    if any(run.collapse for run in study.selected.pooled.runs):
        some = "With at least one seed, each" if study.selected.pooled.runs[1:] else "Each"
        yield f"{some} fitted model gave all of its test participants the same class."
    yield ("The participants are described by class", See("Table", "demographics"))
    yield ("and by set", See("Table", "sets"), ".") if "sets" in made else "."
    shown = ("subject_auroc", "subject_sensitivity", "subject_specificity", "subject_f1", "brier")
    scores = [
        f"{in_a_sentence(name)} {with_interval(study.scores, name)}"
        for name in shown
        if name in study.scores
    ]
    scores[0] = scores[0].replace("(", "(95% CI ")
    subject = "the nested estimate was" if study.nested else "the model had"
    yield (
        f"In the {_who(study).replace(' ', ' tested ', 1)}, {subject} {listed(scores)}.",
        See("Table", "results"),
    )
    figures = {
        "roc": "the ROC curve",
        "confusion": "the confusion matrix",
        "probabilities": "the probabilities by class",
        "calibration": "calibration",
        "decision-curve": "net benefit",
    }
    yield from _pointers("The figures show", "Figure", figures, drawn)
    others = {"models": "model", "subgroups": "subgroup", "mmse": "MMSE score"}
    yield from _pointers("Performance is also given by", "Table", others, set(made))


def in_a_sentence(score: str) -> str:
    name = NAMES[score]
    return name.lower() if name.istitle() and name != "F1" else name


def _pointers(start: str, kind: Any, words: Mapping[str, str], there: set[str]) -> Sentences:
    if items := [(words[name], [See(kind, name)]) for name in words if name in there]:
        yield from (start, series(items))


def _control_results(study: Study, made: Mapping[str, Table], drawn: set[str]) -> Sentences:
    controls = study.table.controls
    main = {cell.label for cell in study.chosen} | {"Nested estimate"}
    for test in controls.permutations:
        if test.score == "subject_auroc" and test.row in main:
            yield (
                f"With permuted labels, the AUROC of {study.row_name(test.row)} averaged "
                f"{fmean(test.permuted):.2f}, against {test.observed:.2f} with the true labels "
                f"(p = {test.p:.3f}; the smallest possible is {1 / (1 + len(test.permuted)):.3f})."
            )
    if gain := next((g for g in controls.gains if g.score == "subject_auroc"), None):
        name = study.row_name(gain.row).replace("Nested", "the nested")
        yield (
            f"Demographic data alone gave an AUROC of {gain.demographics:.2f}, and {name} differed "
            f"from that by {_gain(gain.gain, gain.low, gain.high)}."
        )
    if "controls" in made:
        yield ("The control analyses are listed together.", See("Table", "controls"))
    curves = {"learning-curve": "the size of the training set", "seconds": "the amount of EEG"}
    yield from _pointers("Performance is plotted against", "Figure", curves, drawn)
    yield from _pointers("A histogram shows", "Figure", {"permutations": "the permutations"}, drawn)


def numbers(study: Study) -> dict[str, Any]:
    """The content of paper.json, unrounded."""
    table, positive, controls = study.table, study.run.positive, study.table.controls
    repeats, person_of, name = study.repeats, study.person_of, study.row_name
    benefit = decision_curve(repeats, person_of, positive, study.prevalence, np.array(_THRESHOLDS))
    bins = calibration_bins(repeats, person_of, positive)

    def points(curve: Sequence[np.ndarray] | None, x: str, y: str) -> list[dict[str, float]]:
        rows = np.array(curve).T.tolist() if curve else []
        return [dict(zip((x, y, "low", "high"), row, strict=True)) for row in rows]

    def records(found: Sequence[Any]) -> Iterator[dict[str, Any]]:
        for one in found:
            own = {"points": [p._asdict() for p in one.points]} if "points" in one._fields else {}
            yield one._asdict() | {"row": name(one.row)} | own

    kinds = ("people_curves", "seconds_curves", "permutations", "gains", "matched")
    return {
        "format": FORMAT,
        "eegad": __version__,
        **study.scores,
        "classes": study.classes,
        "positive": study.positive,
        "simulated": bool(study.run.info.get("simulated")),
        "people": study.selected.pooled.people,
        "included": len(study.subjects),
        "excluded": study.exclusions,
        "seeds": study.selected.pooled.seeds,
        "repeats": len(repeats),
        "nested": study.nested,
        "by": table.by.key,
        "settings": [
            {"values": study.settings_of(cell), "wins": table.wins(cell)} for cell in table.cells
        ],
        "choices": [
            {"seed": p.seed, "repeat": p.repeat, "fold": p.fold, "setting": study.number(p.cell)}
            for p in study.selected.picks
        ],
        "confusion": confusion_counts(repeats)[0].tolist(),
        "calibration": points(bins, "probability", "observed"),
        "prevalence": study.prevalence,
        "net_benefit": points(benefit, "threshold", "net_benefit"),
        "subgroups": [
            {"trait": g.trait, "group": g.name, "people": g.people} | g.scores
            for g in study.subgroups
        ],
        "controls": {kind: list(records(getattr(controls, kind))) for kind in kinds},
    }
