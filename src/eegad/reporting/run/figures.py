"""The figures of one run's page."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from eegad.evaluation.voting import SubjectResults
from eegad.reporting.figures import INK, SOFT, class_colors, color, legend, new_axes

History = Mapping[str, np.ndarray]


def learning_curves(
    histories: Sequence[History], keys: Sequence[str], ylabel: str, selected: int | None = None
) -> Figure:
    """A line per key. Several folds are thin lines about their median, which ends where fewer
    than half of them are still training."""
    figure, axes = new_axes("Epoch", ylabel)
    for index, key in enumerate(keys):
        lines = [np.column_stack([h["epoch"], h[key]]) for h in histories if key in h]
        lines = [line[np.isfinite(line[:, 1])] for line in lines]
        if len(lines) > 1:
            axes.add_collection(LineCollection(lines, color=color(index), alpha=0.2, linewidth=0.7))
        epoch, value = np.concatenate(lines).T
        epochs, counts = np.unique(epoch, return_counts=True)
        epochs = epochs[2 * counts >= len(lines)]
        median = [np.median(value[epoch == e]) for e in epochs]
        axes.plot(epochs, median, ".-" if len(epochs) < 30 else "-", color=color(index), label=key)
    if selected is not None:
        axes.axvline(selected, color=SOFT, linestyle=":", linewidth=1, label="weights kept")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    legend(axes)
    return figure


def confusion_counts(repeats: Sequence[SubjectResults]) -> tuple[np.ndarray, np.ndarray]:
    """`(true, predicted)` counts of subjects and of windows, summed over repeats."""
    one_hot = np.eye(repeats[0].counts.shape[1], dtype=int)
    subjects = np.sum([one_hot[r.label].T @ one_hot[r.predicted] for r in repeats], 0)
    return subjects, np.sum([one_hot[r.label].T @ r.counts for r in repeats], 0)


def roc_points(truth: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """False and true positive rates at each distinct score, from the highest down."""
    _, rank = np.unique(-scores, return_inverse=True)
    false, true = (np.r_[0, np.bincount(rank, side).cumsum()] for side in (~truth, truth))
    return false / false[-1], true / true[-1]


def roc(repeats: Sequence[SubjectResults], classes: Sequence[str], positive: int) -> Figure:
    """A curve per repeat: of the positive class or, with more classes, of each against the rest."""
    about = f" for {classes[positive]}" if len(classes) == 2 else ""
    figure, axes = new_axes("1 − specificity", f"Sensitivity{about}", 3.6, 3.2)
    axes.plot([0, 1], [0, 1], ":", color=SOFT, linewidth=1)
    for index in [positive] if len(classes) == 2 else range(len(classes)):
        usable = [r for r in repeats if 0 < (r.label == index).sum() < len(r.label)]
        for place, results in enumerate(usable):
            axes.plot(
                *roc_points(results.label == index, results.probabilities[:, index]),
                color=class_colors(classes)[index],
                alpha=1 if len(usable) == 1 else 0.55,
                label=None if place else classes[index],
            )
    axes.set(xlim=(-0.02, 1.02), ylim=(-0.02, 1.02), aspect="equal")
    legend(axes, place="lower right")
    return figure


def vote_strip(repeats: Sequence[SubjectResults], classes: Sequence[str]) -> Figure:
    """A dot per subject, at the share of its windows that voted for its true class."""
    figure, axes = new_axes("Share of windows voting for the true class", "True class")
    subject, label, predicted, counts = (
        np.concatenate([getattr(r, field) for r in repeats])
        for field in ("subject", "label", "predicted", "counts")
    )
    _, first, index = np.unique(subject, return_index=True, return_inverse=True)
    own = counts[np.arange(len(label)), label]
    share = np.bincount(index, own) / np.bincount(index, counts.sum(1))
    right = np.bincount(index, predicted == label) > np.bincount(index) / 2
    label = label[first]
    height = label + np.random.default_rng(0).uniform(-0.28, 0.28, len(label))
    colors, size = np.array(class_colors(classes))[label], np.clip(3000 / len(label), 6, 36)
    axes.scatter(share[right], height[right], size, colors[right], alpha=0.75, linewidths=0)
    axes.scatter(share[~right], height[~right], size, INK, marker="x", linewidths=1)
    axes.set_yticks(range(len(classes)), classes)
    axes.set(xlim=(-0.04, 1.04), ylim=(len(classes) - 0.5, -0.5))
    return figure
