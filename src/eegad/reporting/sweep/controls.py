"""The control runs of a sweep, and what they say about a table's rows.

A run is a control if its labels are permuted, if the sweep has the same settings with more people
or more signal, or if it is the demographics baseline beside a model of the EEG. Controls are set
apart before the tables are made, so they are never ranked, chosen or among the paired tests.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from eegad.errors import EegadError
from eegad.evaluation.paired import paired_gain, permutation_p
from eegad.provenance.hashes import digest
from eegad.reporting.run import SCORES, Run
from eegad.reporting.sweep import settings
from eegad.reporting.sweep.cells import Cell, _matched, _repeats, changed_modules
from eegad.reporting.sweep.jobs import LeftOut
from eegad.storage.files import read_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes

T = TypeVar("T")
DEMOGRAPHICS = "demographics"
NESTED = "Nested estimate"
#: The scores that controls are judged by.
JUDGED = ("subject_f1", "subject_auroc")
_NO_TRUE_LABELS = (
    "Its labels are permuted, and no run here has the same data, settings and seed with the true "
    "labels. Add one with data.permute=null."
)


class Point(NamedTuple):
    """`x` is the mean number of people trained on in a fold, or the median seconds of a subject.
    `setting` is `split.train_share` or `data.max_seconds`, and None for all of the signal.
    `scores` has each test score with `<score>_low` and `_high`, on `people` test people."""

    x: float
    setting: float | None
    people: int
    scores: dict[str, float]


class Curve(NamedTuple):
    """One row's points, in rising order. `same_people` is false if their test people differ."""

    row: str
    points: list[Point]
    same_people: bool


class PermutationTest(NamedTuple):
    """One `score` of a row, averaged over `seeds`, and the same for each permutation."""

    row: str
    score: str
    seeds: list[int]
    observed: float
    permuted: list[float]
    p: float


class Gain(NamedTuple):
    """One `score` of a row and of the demographics baseline on the same `people`. `low` and `high`
    are the 95% interval of `gain`, their difference."""

    row: str
    score: str
    people: int
    eeg: float
    demographics: float
    gain: float
    low: float
    high: float


class Matched(NamedTuple):
    """A row trained and tested again on people who are matched `on` these traits."""

    row: str
    on: list[str]
    people: int
    scores: dict[str, float]


@dataclass(frozen=True)
class Controls:
    """What the control runs of one table show. `cells` holds those runs, each with a label, and
    `notes` what qualifies their scores."""

    people_curves: list[Curve] = field(default_factory=list)
    seconds_curves: list[Curve] = field(default_factory=list)
    permutations: list[PermutationTest] = field(default_factory=list)
    gains: list[Gain] = field(default_factory=list)
    matched: list[Matched] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.cells)


class Levels(NamedTuple):
    """A run's control options. The defaults are no control."""

    match: tuple[str, ...] = ()
    share: float = 1
    seconds: float = math.inf
    permute: int | None = None

    @classmethod
    def of(cls, run: Run) -> "Levels":
        data, split = (run.config.get(block) or {} for block in ("data", "split"))
        match = data.get("match") or ()
        return cls(
            tuple(sorted([match] if isinstance(match, str) else match)),
            split.get("train_share") or 1,
            data.get("max_seconds") or math.inf,
            data.get("permute"),
        )

    @property
    def order(self) -> tuple[Any, ...]:
        """A sort key that is lowest for the most people and signal, with their true labels."""
        shuffled = self.permute is not None, self.permute or 0
        return *shuffled, len(self.match), self.match, -self.share, -self.seconds

    def words(self, usual: "Levels") -> list[str]:
        """The options that differ from the `usual` ones."""
        names = ("match", "train_share", "max_seconds", "permute")
        values = (list(self.match), self.share, self.seconds, self.permute)
        differing = zip(names, values, self, usual, strict=True)
        return [f"{name}={settings.show(value)}" for name, value, a, b in differing if a != b]


# Setting control runs apart


def set_apart(runs: Sequence[Run]) -> tuple[list[Run], list[Run], list[LeftOut]]:
    """The runs that are rows of tables, the controls, and the permuted runs that test no row."""
    rows, orphans = [], []
    for family in _grouped(runs, _family):
        true = [run for run in family if Levels.of(run).permute is None]
        fullest = min(map(Levels.of, true), key=lambda levels: levels.order, default=None)
        rows += [run for run in true if Levels.of(run) == fullest]
        tests = {(Levels.of(run), run.seed) for run in true}
        orphans += [r for r in family if (_unpermuted(Levels.of(r)), r.seed) not in tests]
    tested = {run.tested for run in rows if not _is_baseline(run)}
    beside = {_family(run) for run in rows if _is_baseline(run) and run.tested in tested}
    kept = {run.folder for run in rows if _family(run) not in beside}
    taken = kept | {run.folder for run in orphans}
    return (
        [run for run in runs if run.folder in kept],
        [run for run in runs if run.folder not in taken],
        [LeftOut.of(run, "control", _NO_TRUE_LABELS) for run in orphans],
    )


def _family(run: Run) -> str:
    """Equal for runs that differ only in their seed and their control options. A fingerprint
    begins with that of the data before any control."""
    split = {k: v for k, v in (run.config.get("split") or {}).items() if k != "train_share"}
    data = str(run.info.get("data_fingerprint")).partition("+")[0]
    return digest([run.info.get("kind"), run.classes, data, split, settings.settings(run)])


def _is_baseline(run: Run) -> bool:
    return run.info.get("model") == DEMOGRAPHICS


def _unpermuted(levels: Levels) -> Levels:
    return levels._replace(permute=None)


def _grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


# What they show

_Arms = dict[Levels, Cell]  # one row and its controls, the row first


def analyse(rows: Sequence[Cell], nested: Cell | None, runs: Sequence[Run]) -> Controls:
    """The controls of a table's `rows`, found among the control `runs` of the whole sweep. `nested`
    holds the nested estimate's decisions."""
    families = {_family(family[0]): family for family in _grouped(runs, _family)}
    eeg = [_arms(row.label, [*row.runs, *families.get(_family(row.runs[0]), ())]) for row in rows]
    tested = {split for row in rows for split in row.splits}
    own = {_family(row.runs[0]) for row in rows}
    found = [
        family
        for key, family in families.items()
        if key not in own and any(_is_baseline(run) and run.tested in tested for run in family)
    ]
    baselines = [_arms(name, family) for name, family in zip(_names(found), found, strict=True)]
    everything = [*eeg, *baselines]
    compared = [pair for arms in eeg for pair in arms.items()]
    if nested and len(rows) > 1:
        compared.insert(0, (Levels.of(nested.runs[0]), Cell(nested.runs, label=NESTED)))
    cells = [cell for arms in eeg for cell in list(arms.values())[1:]]
    cells += [cell for arms in baselines for cell in arms.values()]
    return Controls(
        [curve for arms in everything for curve in _curves(arms, "share", _people_trained_on)],
        [curve for arms in eeg for curve in _curves(arms, "seconds", _seconds_used)],
        [test for arms in everything for test in _permutation_tests(arms)],
        [gain for arms in baselines for gain in _gains(compared, arms, len(baselines) > 1)],
        [row for arms in everything for row in _matched_rows(arms)],
        cells,
        _notes(rows, cells),
    )


def _notes(rows: Sequence[Cell], cells: Sequence[Cell]) -> list[str]:
    """The controls' warnings that the rows do not have, and any change of code between them."""
    known = {note for row in rows for run in row.runs for note in run.notes}
    notes = [
        f"{cell.label}: {note}"
        for cell in cells
        for run in cell.runs
        for note in run.notes
        if note.startswith("Warning") and note not in known and Levels.of(run).permute is None
    ]
    own = [run for row in rows for run in row.runs]
    changed = set(changed_modules([*own, *(run for cell in cells for run in cell.runs)]))
    if changed := changed - set(changed_modules(own)):
        notes.append(
            f"The controls were made by other code than the rows: {', '.join(sorted(changed))} "
            "changed between runs. Repeat the training commands to bring them up to date."
        )
    return list(dict.fromkeys(notes))


def _names(baselines: Sequence[Sequence[Run]]) -> list[str]:
    """A name for each demographics baseline, with whatever tells it from the others."""
    swept = settings.swept([runs[0] for runs in baselines]) if baselines else {}
    return [
        " ".join(v[i] if key == "model" else f"{key}={v[i]}" for key, v in swept.items())
        for i in range(len(baselines))
    ]


def _arms(label: str, runs: Sequence[Run]) -> _Arms:
    """A second run of the same options and seed would count twice, so the first is taken."""
    ordered = sorted(runs, key=lambda run: (Levels.of(run).order, run.seed))
    arms = {}
    for alike in _grouped(ordered, Levels.of):
        levels = Levels.of(alike[0])
        name = " ".join([label, *levels.words(Levels.of(ordered[0]))])
        arms[levels] = Cell([same[0] for same in _grouped(alike, lambda r: r.seed)], label=name)
    return arms


def _curves(arms: _Arms, along: str, measure: Callable[[Run], float | None]) -> Iterator[Curve]:
    """A curve for each set of arms that differ in one option, on the splits that they all have."""
    true = [levels for levels in arms if levels.permute is None]
    unvaried: dict[str, Any] = {along: None}
    for line in _grouped(true, lambda levels: levels._replace(**unvaried)):
        shared = frozenset.intersection(*(arms[levels].splits for levels in line))
        points = []
        for levels in reversed(line) if len(line) > 1 else ():
            cell = Cell([run for run in arms[levels].runs if run.tested in shared or not shared])
            setting = getattr(levels, along)
            if sizes := list(filter(None, map(measure, cell.runs))):
                setting = None if math.isinf(setting) else setting
                points.append(Point(fmean(sizes), setting, cell.people, cell.scores))
        if points:
            yield Curve(arms[line[0]].label, points, bool(shared))


def _people_trained_on(run: Run) -> float:
    """A model that is neither validated nor trained in epochs fits on its validation people too."""
    pooled = not any(fold.get("scores") or fold.get("epochs") for fold in run.folds)
    prefix = "" if "+" in str(run.info["data"]) else f"{run.datasets[0]}/"
    sides = (fold["train"] + fold["val"] * pooled for fold in run.split)
    return fmean(len({run.person(prefix + name) for name in names}) for names in sides)


def _seconds_used(run: Run) -> float | None:
    limit = Levels.of(run).seconds
    with suppress(EegadError, OSError, KeyError, ValueError):
        rows = read_csv(run.folder / "quality.csv")
        return median(float(r.get("seconds_used") or 60 * float(r["minutes_kept"])) for r in rows)
    return None if math.isinf(limit) else limit


def _permutation_tests(arms: _Arms) -> Iterator[PermutationTest]:
    """The statistic is the whole job's score, with its split, which is stratified by whichever
    labels it is given. So runs are paired by seed, and not by their test people."""
    for true, *others in _grouped(arms, _unpermuted):
        if not others:
            continue
        row, permuted = arms[true], [arms[levels] for levels in others]
        # A mean over more seeds varies less, so every value must be over the same seeds.
        usual = Counter(frozenset(cell.seeds) & frozenset(row.seeds) for cell in permuted)
        seeds = max(usual, key=lambda seeds: (usual[seeds] * bool(seeds), len(seeds)))
        cells = [
            Cell([run for run in cell.runs if run.seed in seeds])
            for cell in (row, *permuted)
            if seeds <= set(cell.seeds)
        ]
        for name in JUDGED:
            observed, *rest = (cell.mean(f"test/{name}") for cell in cells)
            if observed is not None and (null := [value for value in rest if value is not None]):
                p = permutation_p(observed, null)
                yield PermutationTest(row.label, name, sorted(seeds), observed, null, p)


def _gains(compared: Sequence[tuple[Levels, Cell]], baseline: _Arms, named: bool) -> Iterator[Gain]:
    """Each row against the baseline that trained on the same share of the same people."""
    true = [(levels, cell) for levels, cell in compared if levels.permute is None]
    longest = max(levels.seconds for levels, _ in true)
    rivals = {(k.match, k.share): cell for k, cell in baseline.items() if k.permute is None}
    for levels, cell in true:
        rival = rivals.get((levels.match, levels.share))
        if levels.seconds < longest or rival is None or not cell.splits & rival.splits:
            continue
        ours, theirs = map(Cell, _matched(cell, rival))
        (first, person_of), (second, _) = _repeats(ours.runs), _repeats(theirs.runs)
        gain = paired_gain(first, second, person_of)
        label = f"{cell.label} against {rival.label}" if named else cell.label
        for name in filter(gain.__contains__, JUDGED):
            values = (gain[f"{name}{end}"] for end in ("", "_low", "_high"))
            yield Gain(label, name, ours.people, ours.scores[name], theirs.scores[name], *values)


def _matched_rows(arms: _Arms) -> Iterator[Matched]:
    usual = next(iter(arms))
    for levels, cell in arms.items():
        if levels != usual and levels._replace(match=usual.match) == usual:
            yield Matched(arms[usual].label, list(levels.match), cell.people, cell.scores)


# Drawing


def draw_people_curve(axes: "Axes", curves: Sequence[Curve], score: str = "subject_auroc") -> None:
    """A test score against the number of people trained on, with its 95% band. Each curve's line
    has its row as the label, for a legend; colours follow the axes' own cycle."""
    _draw_curves(axes, curves, score, "People trained on")


def draw_seconds_curve(axes: "Axes", curves: Sequence[Curve], score: str = "subject_auroc") -> None:
    """As `draw_people_curve`, against the seconds of EEG that a subject gave."""
    _draw_curves(axes, curves, score, "Seconds of EEG per subject")


def _draw_curves(axes: "Axes", curves: Sequence[Curve], score: str, xlabel: str) -> None:
    for curve in curves:
        points = [point for point in curve.points if score in point.scores]
        x = [point.x for point in points]
        y, low, high = ([p.scores[score + end] for p in points] for end in ("", "_low", "_high"))
        (line,) = axes.plot(x, y, "o-", markersize=4, label=curve.row)
        axes.fill_between(x, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
    axes.set(xlabel=xlabel, ylabel=SCORES[score], xlim=(0, None))
    axes.set_ylim(min(0.5, axes.get_ylim()[0]), 1.01)


def draw_permutations(axes: "Axes", test: PermutationTest) -> None:
    """The scores with permuted labels as a histogram, and that with the true labels as a line."""
    axes.hist(test.permuted, bins=25, range=(0, 1), color="#aab4bf", edgecolor="white")
    axes.axvline(test.observed, color="C0", linewidth=2, label=f"true labels, p = {test.p:.3f}")
    axes.set(xlabel=SCORES[test.score], ylabel="Permutations", xlim=(0, 1.01))
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
