"""A table's controls as blocks of the report, as plots, and as records for report.json."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from eegad.reporting import document as doc
from eegad.reporting.run import SCORES
from eegad.reporting.sweep import controls as found
from eegad.reporting.sweep.controls import JUDGED, Controls, Curve
from eegad.reporting.sweep.settings import UNSET

Row = dict[str, str]
_FORMATS: Sequence[doc.Format] = ("page", "notebook", "markdown", "terminal")
_MOST_HISTOGRAMS = 4
_GAIN = (
    "Both models were tested on the same people. The interval resamples those people, and leaves "
    "out the variation from training again."
)
_PERMUTATION = (
    "The whole job ran again with labels shuffled over people, within dataset and site. p is (1 + "
    "those as good or better) / (1 + permutations), so more permutations allow a smaller p. It is "
    "not corrected for the number of rows or scores."
)
_MATCHED = (
    "These are fewer and other people than those of the rows above, so the scores are not paired."
)
_CURVE = "Test scores, with 95% intervals over the test people."
_OTHER_PEOPLE = " The points of {} were not tested on the same people."


def control_blocks(controls: Controls) -> list[doc.Block]:
    """The tables, of which those without rows are not shown, and the control runs' warnings."""
    tables = [
        ("Control: gain of EEG over demographics", _gain_rows(controls), _GAIN),
        ("Control: permuted labels", _permutation_rows(controls), _PERMUTATION),
        ("Control: matched classes", _matched_rows(controls), _MATCHED),
        _curve_table("people trained on", controls.people_curves, "Share", "People"),
        _curve_table("seconds of EEG", controls.seconds_curves, "Limit (s)", "Median (s)"),
    ]
    return [
        *(doc.Table(*table, formats=_FORMATS) for table in tables),
        *(doc.Line(note, warning=True, formats=_FORMATS) for note in controls.notes),
    ]


def _gain_rows(controls: Controls) -> list[Row]:
    return [
        {
            "Row": gain.row,
            "Score": SCORES[gain.score],
            "People": str(gain.people),
            "EEG": f"{gain.eeg:.3f}",
            "Demographics": f"{gain.demographics:.3f}",
            "Gain": f"{gain.gain:+z.3f}",
            "95% interval": f"{gain.low:+z.2f} to {gain.high:+z.2f}",
        }
        for gain in controls.gains
    ]


def _permutation_rows(controls: Controls) -> list[Row]:
    return [
        {
            "Row": test.row,
            "Score": SCORES[test.score],
            "True labels": f"{test.observed:.3f}",
            "Permuted": f"{min(test.permuted):.2f}–{max(test.permuted):.2f}",
            "Permutations": str(len(test.permuted)),
            "Seeds": str(len(test.seeds)),
            "p": f"{test.p:.3g}" if test.p < 0.001 else f"{test.p:.3f}",
        }
        for test in controls.permutations
    ]


def _matched_rows(controls: Controls) -> list[Row]:
    return [
        {"Row": one.row, "Matched on": ", ".join(one.on), "People": str(one.people)}
        | _scores(one.scores)
        for one in controls.matched
    ]


def _curve_table(
    title: str, curves: Sequence[Curve], setting: str, size: str
) -> tuple[str, list[Row], str]:
    rows = [
        {
            "Row": curve.row,
            setting: "all" if point.setting is None else f"{point.setting:g}",
            size: f"{point.x:.0f}",
            "Tested": str(point.people),
        }
        | _scores(point.scores)
        for curve in curves
        for point in curve.points
    ]
    unpaired = "; ".join(curve.row for curve in curves if not curve.same_people)
    return f"Control: {title}", rows, _CURVE + (unpaired and _OTHER_PEOPLE.format(unpaired))


def _scores(scores: Mapping[str, float]) -> Row:
    return {
        SCORES[
            name
        ]: f"{scores[name]:.3f} ({scores[f'{name}_low']:.2f}–{scores[f'{name}_high']:.2f})"
        if name in scores
        else UNSET
        for name in JUDGED
    }


def control_plots(controls: Controls) -> list[doc.Picture]:
    """The two curves, and the permutations of the first rows."""
    from eegad.reporting.figures import legend, new_axes

    pictures = []
    for name, curves, draw, against in (
        ("people-curve", controls.people_curves, found.draw_people_curve, "the people trained on"),
        ("seconds-curve", controls.seconds_curves, found.draw_seconds_curve, "the seconds of EEG"),
    ):
        if curves:
            figure, axes = new_axes()
            draw(axes, curves)
            legend(axes, place="lower right")
            caption = f"Control: test AUROC against {against}. Bands are 95% intervals."
            pictures.append(doc.Picture(name, figure, caption))
    tests = [test for test in controls.permutations if test.score == "subject_auroc"]
    for number, test in enumerate(tests[:_MOST_HISTOGRAMS], 1):
        figure, axes = new_axes()
        found.draw_permutations(axes, test)
        legend(axes, place="above")
        caption = f"Control: test AUROC of {test.row} with {len(test.permuted)} permutations."
        pictures.append(doc.Picture(f"permutations-{number}", figure, caption))
    return pictures


def control_records(controls: Controls, job_name: Callable[[Path], str]) -> dict[str, Any]:
    """The `controls` of a table in report.json."""

    def curves(some: Sequence[Curve]) -> list[dict[str, Any]]:
        return [c._asdict() | {"points": [point._asdict() for point in c.points]} for c in some]

    return {
        "people_curves": curves(controls.people_curves),
        "seconds_curves": curves(controls.seconds_curves),
        "permutations": [test._asdict() for test in controls.permutations],
        "gains": [gain._asdict() for gain in controls.gains],
        "matched": [one._asdict() for one in controls.matched],
        "notes": controls.notes,
        "rows": control_rows(controls, job_name),
    }


def control_rows(controls: Controls, job_name: Callable[[Path], str]) -> list[dict[str, Any]]:
    """A record for each control's runs."""
    return [
        {"label": cell.label, "seeds": cell.seeds, "people": cell.people}
        | {f"test/{name}": cell.mean(f"test/{name}") for name in SCORES}
        | {"jobs": [job_name(run.folder) for run in cell.runs]}
        for cell in controls.cells
    ]
