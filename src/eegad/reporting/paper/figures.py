"""A paper's figures, as wide as a journal's column. Lines differ in dashes as well as colour."""

import textwrap
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from eegad.evaluation.curves import calibration_bins, decision_curve, net_benefit, roc_band
from eegad.evaluation.scores import auroc
from eegad.reporting.document import Picture
from eegad.reporting.figures import (
    COLUMN,
    SOFT,
    class_colors,
    color,
    for_print,
    legend,
    new_axes,
    new_figure,
)
from eegad.reporting.paper.methods import by_class
from eegad.reporting.paper.study import SIDES, Study, span, with_interval
from eegad.reporting.run.figures import confusion_counts, learning_curves, vote_strip
from eegad.reporting.sweep.controls import draw_people_curve, draw_permutations, draw_seconds_curve

_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv"
_UNIT = (-0.02, 1.02)
_LINE = 0.135  # inches, of the text in the flow's boxes


def pictures(study: Study) -> list[Picture]:
    """One that the test people cannot support, such as the ROC curve of one class, is left out."""
    return _drawn(study, _controls)


def run_pictures(study: Study) -> list[Picture]:
    """Those of a table with one row: the paper's, and the others of its run's page."""
    return _drawn(study, _of_the_page)


def _drawn(study: Study, last: Callable[[Study], Iterator[Picture]]) -> list[Picture]:
    drawers = (_flow, _roc, _confusion, _probabilities, _calibration, _decision_curve, last)
    drawn = [picture for draw in drawers for picture in draw(study)]
    for picture in drawn:
        if study.run.info.get("simulated"):
            picture.figure.axes[0].set_title("Simulated data")
        for_print(picture.figure)
    return drawn


def _short(name: str, most: int = 18) -> str:
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most - 7]}…{name[-6:]}"


def _shown(study: Study) -> Sequence[int]:
    """The classes that get a curve."""
    return [study.run.positive] if len(study.classes) == 2 else range(len(study.classes))


def _repeated(study: Study, how: str) -> str:
    return f" The {len(study.repeats)} repetitions are {how}." * (len(study.repeats) > 1)


def _flow(study: Study) -> Iterator[Picture]:
    label = {subject.id: subject.label for subject in study.subjects}
    unit, excluded, single = study.unit, study.exclusions, len(study.folds) == 1
    # Each row has boxes, as (centre, width, text). Arrows run down from the box above.
    rows: list[list[tuple[float, float, str]]] = []
    if excluded:
        rows.append([(0.5, 0.98, f"Considered: {len(label) + sum(excluded.values())} {unit}")])
        reasons = "".join(f"\n{reason}: {count}" for reason, count in excluded.items())
        rows.append([(0.78, 0.42, f"Excluded: {sum(excluded.values())}{reasons}")])
    rows.append([(0.5, 0.98, f"Included: {len(label)} {unit}\n{by_class(study, label.values())}")])
    sides = [side for side in SIDES if any(study.sizes(side))]
    rows.append([])
    for place, side in enumerate(sides):
        detail = by_class(study, map(label.get, study.folds[0][side])) if single else "per fold"
        words = f"{SIDES[side]}: {span(study.sizes(side))}\n{detail}"
        rows[-1].append(((place + 0.5) / len(sides), 1 / len(sides) - 0.02, words))
    if not single:
        tested = by_class(study, (subject.label for subject in study.tested))
        words = f"Tested over {len(study.folds)} folds: {len(study.tested)} {unit}\n{tested}"
        rows.append([(0.5, 0.98, words)])

    def lines(width: float, words: str) -> list[str]:
        return [part for line in words.split("\n") for part in textwrap.wrap(line, int(56 * width))]

    gap = 0.24
    heights = [_LINE * (max(len(lines(w, words)) for _, w, words in row) + 1) for row in rows]
    total = sum(heights) + gap * (len(rows) - 1)
    figure = new_figure(COLUMN, total + 0.15 + 0.2 * bool(study.run.info.get("simulated")))
    axes = figure.add_subplot(xlim=(0, 1), ylim=(total + 0.02, -0.02))
    axes.set_axis_off()
    arrow = {"arrowstyle": "-|>", "color": "black", "linewidth": 0.7, "shrinkA": 0, "shrinkB": 0}
    top = above = 0.0
    for number, (row, height) in enumerate(zip(rows, heights, strict=True)):
        aside, pooled = bool(excluded) and number == 1, not single and row is rows[-1]
        for x, width, words in row:
            axes.bar(x, height, width, top, color="#f1f5f9", edgecolor="black", linewidth=0.7)
            text = "\n".join(lines(width, words))
            axes.text(x, top + height / 2, text, ha="center", va="center", fontsize=7)
            at = rows[-2][-1][0] if pooled else x
            if aside:
                middle = top + height / 2
                axes.annotate("", (x - width / 2, middle), (0.5, middle), arrowprops=arrow)
            elif number:
                axes.annotate("", (at, top), (at, above), arrowprops=arrow)
        above = above if aside else top + height
        top += height + gap
    yield Picture("flow", figure, f"Flow of {unit} through the study.")


def _roc(study: Study) -> Iterator[Picture]:
    figure, axes = new_axes("1 − specificity", "Sensitivity", COLUMN, 2.9)
    for place, index in enumerate(_shown(study)):
        if (curve := roc_band(study.repeats, study.person_of, index)) is None:
            continue
        area = with_interval(study.scores, "subject_auroc")
        if len(study.classes) > 2:
            area = f"{_area_against_the_rest(study, index):.2f}"
        own = class_colors(study.classes)[index]
        label = f"{_short(study.classes[index])}, AUROC {area}"
        line = np.r_[0, curve.x], np.r_[0, curve.y]
        axes.plot(*line, color=own, linestyle=_DASHES[place % 4], linewidth=1.3, label=label)
        axes.fill_between(curve.x, curve.low, curve.high, color=own, alpha=0.15, linewidth=0)
    if axes.lines:
        _square(axes, "lower right")
        each = ", for each class against the rest" * (len(study.classes) > 2)
        caption = (
            f"Receiver operating characteristic (ROC) curve{each}, with its pointwise 95% band."
        )
        yield Picture("roc", figure, caption + _repeated(study, "averaged"))


def _area_against_the_rest(study: Study, index: int) -> float:
    areas = []
    for results in study.repeats:
        own = results.probabilities[:, index]
        member = (results.label == index).astype(int)
        areas.append(auroc(member, np.c_[-own, own], np.ones(len(own))))
    return float(np.nanmean(areas))


def _square(axes: Axes, place: str) -> None:
    axes.plot([0, 1], [0, 1], ":", color=SOFT, linewidth=0.8)
    axes.set(xlim=_UNIT, ylim=_UNIT)
    legend(axes, place=place)


def _confusion(study: Study) -> Iterator[Picture]:
    counts = confusion_counts(study.repeats)[0]
    shares = counts / np.maximum(counts.sum(1, keepdims=True), 1)
    figure, axes = new_axes("Predicted class", "True class", COLUMN, 2.3)
    edges = np.arange(len(counts) + 1) - 0.5
    axes.pcolormesh(edges, edges, shares, cmap="Blues", vmin=0, vmax=1, edgecolor="white")
    for (row, column), count in np.ndenumerate(counts):
        share = shares[row, column]
        words = f"{count:,}" + f"\n({share:.0%})" * bool(counts[row].any())
        ink = "white" if share > 0.6 else "black"
        axes.text(column, row, words, ha="center", va="center", color=ink)
    names = [_short(name, max(9, 30 // len(counts))) for name in study.classes]
    axes.set_xticks(range(len(names)), names)
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    axes.grid(False)
    axes.spines[:].set_visible(False)
    caption = f"Confusion matrix of the tested {study.unit}, with shares of each true class."
    yield Picture("confusion", figure, caption + _repeated(study, "summed"))


def _probabilities(study: Study) -> Iterator[Picture]:
    positive, rng = study.run.positive, np.random.default_rng(0)
    figure, axes = new_axes("True class", f"Probability of {_short(study.positive)}", COLUMN, 2.3)
    subject = np.concatenate([results.subject for results in study.repeats])
    each = np.concatenate([results.probabilities[:, positive] for results in study.repeats])
    means, names = np.bincount(subject, each) / np.bincount(subject), []
    for index, name in enumerate(study.classes):
        own = means[[person.label == name for person in study.tested]]
        names.append(f"{_short(name, max(9, 36 // len(study.classes)))}\nn = {len(own)}")
        if not len(own):
            continue
        x, size = index + rng.uniform(-0.2, 0.2, len(own)), np.clip(900 / len(own), 3, 14)
        axes.scatter(x, own, size, class_colors(study.classes)[index], alpha=0.75, linewidths=0)
        low, middle, high = np.percentile(own, [25, 50, 75])
        axes.bar(index, high - low, 0.56, low, fill=False, edgecolor="black", linewidth=0.7)
        axes.hlines(middle, index - 0.28, index + 0.28, color="black", linewidth=1.4)
    axes.set_xticks(range(len(names)), names)
    axes.set(xlim=(-0.6, len(names) - 0.4), ylim=_UNIT)
    axes.grid(False, axis="x")
    caption = (
        f"Probability of {study.positive} for each tested {study.unit[:-1]}, by true class. Boxes "
        "show the median and quartiles."
    )
    yield Picture("probabilities", figure, caption + _repeated(study, "averaged"))


def _calibration(study: Study) -> Iterator[Picture]:
    if len({subject.label for subject in study.tested}) < 2:
        return
    figure, axes = new_axes("Predicted probability", "Observed proportion", COLUMN, 2.9)
    for place, index in enumerate(_shown(study)):
        bins = calibration_bins(study.repeats, study.person_of, index)
        own = class_colors(study.classes)[index]
        axes.vlines(bins.x, bins.low, bins.high, color=own, linewidth=0.8)
        style = _MARKERS[place % 5] + _DASHES[place % 4]
        label = _short(study.classes[index])
        axes.plot(bins.x, bins.y, style, color=own, markersize=4, linewidth=1, label=label)
    _square(axes, "best")
    caption = (
        "Calibration in bins of equal size, with 95% Wilson intervals, at this sample's class "
        "proportions. The dotted line is perfect calibration."
    )
    yield Picture("calibration", figure, caption + _repeated(study, "pooled"))


def _decision_curve(study: Study) -> Iterator[Picture]:
    p = study.prevalence
    thresholds = np.linspace(0, min(max(0.3, 2 * p), (1 + p) / 2), 121)
    curve = decision_curve(study.repeats, study.person_of, study.run.positive, p, thresholds)
    if curve is None:
        return
    ylabel = f"Net benefit\n(prevalence {100 * p:g}%)"
    figure, axes = new_axes("Threshold probability", ylabel, COLUMN, 2.3)
    axes.plot(curve.x, curve.y, color=color(1), linewidth=1.3, label="Model")
    axes.fill_between(curve.x, curve.low, curve.high, color=color(1), alpha=0.15, linewidth=0)
    everyone = net_benefit(1, 0, p, thresholds)
    axes.plot(thresholds, everyone, "--", color=color(0), linewidth=1, label="Refer everyone")
    axes.plot(thresholds, 0 * thresholds, ":", color="black", linewidth=1, label="Refer nobody")
    axes.set(xlim=(0, thresholds[-1]), ylim=(-0.4 * p, 1.3 * p))
    legend(axes, place="above")
    caption = (
        f"Decision curve: net benefit of referring those classified as {study.positive}, with its "
        f"95% band, at an assumed prevalence of {100 * p:g}%. The classification is the same at "
        "every threshold, which sets only the cost of a false referral."
    )
    yield Picture("decision-curve", figure, caption)


def _controls(study: Study) -> Iterator[Picture]:
    controls = study.table.controls
    for name, curves, draw, against in (
        (
            "learning-curve",
            controls.people_curves,
            draw_people_curve,
            "the number of people trained on",
        ),
        ("seconds", controls.seconds_curves, draw_seconds_curve, "the length of EEG used"),
    ):
        if not curves:
            continue
        figure, axes = _control_axes()
        draw(axes, [c._replace(row=_short(study.row_name(c.row), 40)) for c in curves])
        for place, line in enumerate(axes.lines):
            line.set(linestyle=_DASHES[place % 4], marker=_MARKERS[place % 5], linewidth=1.3)
        axes.set_ylabel("AUROC")
        legend(axes, place="above")
        differ = " The test people differ between points." * (
            not all(c.same_people for c in curves)
        )
        caption = f"Test AUROC against {against}, with 95% bands.{differ}"
        yield Picture(name, figure, caption)
    winner = study.selected.winner.label
    for test in controls.permutations:
        if (test.row, test.score) == (winner, "subject_auroc"):
            figure, axes = _control_axes()
            draw_permutations(axes, test)
            axes.set_xlabel("AUROC")
            legend(axes, place="above")
            caption = (
                f"Test AUROC of {study.row_name(winner)} with {len(test.permuted)} permutations of "
                "the labels (bars), and with the true labels (line)."
            )
            yield Picture("permutations", figure, caption)
            break


def _of_the_page(study: Study) -> Iterator[Picture]:
    yield Picture("votes", vote_strip(study.repeats, study.classes), "")
    histories = [history for run in study.runs for history in run.histories()]
    recorded = {key for own in histories for key in own if np.isfinite(own[key]).any()}
    for name, ylabel, wanted in (
        ("loss", "Loss", ("train/loss", "val/loss")),
        ("validation-f1", "Validation F1", ("val/sample_f1", "val/subject_f1")),
    ):
        if keys := [key for key in wanted if key in recorded]:
            yield Picture(name, learning_curves(histories, keys, ylabel), "")


def _control_axes() -> tuple[Figure, Axes]:
    return new_axes(width=COLUMN, height=2.6)
