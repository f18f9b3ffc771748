"""The paper's figure for a run that repeats a paper's experiment, or what keeps it from being one.

A run matches a figure if it has the figure's data, task and split, and the settings of the recipe
that the figure names. Seeds, paths and hardware do not count.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from eegad.reporting.run import Run
from eegad.reporting.sweep.settings import show
from eegad.storage.files import read_csv

_PUBLISHED = Path(__file__).parent / "published"
_SAME_NETWORK = {"transformer": "tst"}
_BLOCKS = ("model", "optim", "select", "vote", "split", "callbacks")
_OPTIONS = {
    "": ("exclude", "pretrained", "selection"),
    "data": (
        *("window", "overlap", "cross_boundaries", "max_windows", "people", "state"),
        *("batch_size", "drop_last", "group_size"),
    ),
    "data.preprocessing": ("channels", "l_freq", "h_freq", "reference", "ica", "sfreq"),
    "trainer": ("max_epochs", "gradient_clip_val", "limit_train_batches", "limit_val_batches"),
}
_UNORDERED = ("data.datasets", "pretraining.datasets", "model.augmentations", "exclude")
# The shares of the paper's people and minutes that count as its data. Readers differ a little from
# the authors' in what they keep.
_ENOUGH_PEOPLE, _ENOUGH_MINUTES = 0.9, 0.7
_NAMED_DIFFERENCES = 3


@dataclass(frozen=True)
class PaperCohort:
    """The data behind a column: its classes, its people and about how many minutes each has."""

    dataset: str
    task: list[str]
    people: int
    minutes: float
    photic: bool = False


@dataclass(frozen=True)
class Figure:
    """One number of a paper. `caveat` says why no run of eegad can be compared with it."""

    paper: str
    table: str
    row: str
    model: str
    cohort: PaperCohort
    split: str
    metric: str
    percent: float
    recipe: str
    options: dict[str, Any] = field(default_factory=dict)
    caveat: str | None = None

    @property
    def source(self) -> str:
        return f"{self.paper} {self.table}"


@cache
def figures() -> tuple[Figure, ...]:
    """The figures that the four papers report, from a YAML file per paper in `published/`.

    A file has the paper's `split`, its `cohorts` and its `tables`. A table's `columns` name
    cohorts, and each of its `rows` has a percentage per column. A table or a row names the `recipe`
    that repeats it, and a row may `set` options on top of that; `{dataset}` stands for the column's
    dataset.
    """
    paths = sorted(_PUBLISHED.glob("*.yaml"))
    return tuple(figure for path in paths for figure in _read_paper(path))


def _read_paper(path: Path) -> Iterator[Figure]:
    paper = yaml.safe_load(path.read_bytes())
    cohorts = {name: PaperCohort(**about) for name, about in paper["cohorts"].items()}
    for table in paper["tables"]:
        for own in table["rows"]:
            row = {"split": paper["split"]} | table | own
            options = json.dumps(table.get("set", {}) | own.get("set", {}))
            for column, percent in zip(table["columns"], row["percent"], strict=True):
                yield Figure(
                    paper=paper["paper"],
                    cohort=cohorts[column],
                    percent=percent,
                    options=json.loads(options.replace("{dataset}", cohorts[column].dataset)),
                    caveat=row.get("caveat"),
                    **{k: row[k] for k in ("table", "row", "model", "split", "metric", "recipe")},
                )


class Published(NamedTuple):
    f1: float
    source: str

    def __str__(self) -> str:
        return f"{self.f1:.3f} ({self.source})"


class Difference(NamedTuple):
    what: str
    here: str
    there: str

    def __str__(self) -> str:
        return f"{self.what}: {self.here} (paper: {self.there})"


class _Recorded(NamedTuple):
    minutes: float
    recordings: float


class PaperComparison(NamedTuple):
    """The figure that is nearest to a run, and what differs between the two."""

    figure: Figure
    differences: list[Difference]

    @property
    def value(self) -> float | None:
        """The figure as a fraction, if the run matches it."""
        comparable = not self.differences and not self.figure.caveat
        return round(self.figure.percent / 100, 4) if comparable else None

    @property
    def explanation(self) -> str:
        """The figure's source, or every reason why it is not shown."""
        if self.figure.caveat:
            return f"not comparable with {self.figure.source}: {self.figure.caveat}"
        if self.differences:
            return f"differs from {self.figure.paper} in {'; '.join(map(str, self.differences))}"
        windows = ", window F1" * (self.figure.metric == "sample_f1")
        return f"{self.figure.source}{windows}"

    def __str__(self) -> str:
        if self.value is not None:
            return str(Published(self.value, self.explanation))
        if self.figure.caveat:
            return self.explanation
        names = [difference.what for difference in self.differences]
        more = len(names) - _NAMED_DIFFERENCES
        return f"differs in {', '.join(names[:_NAMED_DIFFERENCES])}" + f", +{more}" * (more > 0)


def compare(run: Run, dataset: str) -> PaperComparison | None:
    """None if no paper reports the run's model and classes on `dataset`."""
    if run.info.get("simulated") or run.info.get("kind") != "train":
        return None
    thinned = (run.config.get("split") or {}).get("train_share", 1) < 1
    if thinned or "+" in str(run.info.get("data_fingerprint")):  # a control changed the data
        return None
    network = _network(str(run.info.get("model")).removesuffix("_small"))
    wanted = network, _without_dashes(dataset), sorted(run.classes)
    candidates = [
        figure
        for figure in figures()
        if (
            _network(figure.model),
            _without_dashes(figure.cohort.dataset),
            sorted(figure.cohort.task),
        )
        == wanted
    ]
    recordings = _recordings(run, dataset) if candidates else []
    found = [PaperComparison(f, [*_protocol_differences(run, f, recordings)]) for f in candidates]
    # Composing a recipe is slow, so settings are compared only once the data and the split match.
    if close := [one.figure for one in found if not one.differences and not one.figure.caveat]:
        found = [PaperComparison(f, [*_setting_differences(run, f)]) for f in close]
    own = run.info.get("overrides") or []
    return min(
        found,
        key=lambda one: (len(one.differences), f"experiment={one.figure.recipe}" not in own),
        default=None,
    )


def published(run: Run, dataset: str) -> Published | None:
    """The paper's subject F1, as a fraction, if the run matches the paper's experiment."""
    found = compare(run, dataset)
    if found is None or found.value is None or found.figure.metric != "subject_f1":
        return None
    return Published(found.value, found.explanation)


def _protocol_differences(
    run: Run, figure: Figure, recordings: list[_Recorded]
) -> Iterator[Difference]:
    yield from _data_differences(run, figure.cohort, recordings)
    if (split := str(run.info.get("split"))) != figure.split:
        yield Difference("split", split, figure.split)
    if (model := str(run.info.get("model"))).endswith("_small"):
        yield Difference("size", model, figure.model)


def _data_differences(
    run: Run, cohort: PaperCohort, recordings: list[_Recorded]
) -> Iterator[Difference]:
    data = run.config.get("data") or {}
    photic = bool(((data.get("options") or {}).get(cohort.dataset) or data).get("photic"))
    if people := len(recordings):
        minutes = sum(subject.minutes for subject in recordings) / people
        if people < _ENOUGH_PEOPLE * cohort.people or minutes < _ENOUGH_MINUTES * cohort.minutes:
            here, there = f"{people} people, {minutes:.2g}", f"{cohort.people}, {cohort.minutes:g}"
            yield Difference("data", f"{here} min each", f"{there} min each")
        photic = photic and any(subject.recordings > 1 for subject in recordings)
    if photic != cohort.photic:
        words = {True: "resting and photic", False: "resting alone"}
        yield Difference("recordings", words[photic], words[cohort.photic])


def _setting_differences(run: Run, figure: Figure) -> Iterator[Difference]:
    """An option that an older run's config lacks is not a difference."""
    ours = _decisive(run.config)
    theirs = _recipe(figure.recipe, figure.model, figure.cohort.dataset) | figure.options
    if not (ours.get("pretraining.objective") and theirs.get("pretraining.objective")):
        ours = {k: v for k, v in ours.items() if not re.match(r"pretraining\.(?!objective)", k)}
    for key, here in ours.items():
        there = theirs.get(key)
        if key in _UNORDERED and here and there:
            here, there = sorted(here), sorted(there)
        if here != there:
            yield Difference(key, show(here), show(there))


@cache
def _recipe(name: str, model: str, dataset: str) -> dict[str, Any]:
    from eegad.config.composition import compose

    data = "multi" if name.startswith("lead/") else dataset
    return _decisive(compose("train", [f"experiment={name}", f"model={model}", f"data={data}"]))


def _decisive(config: Mapping[str, Any]) -> dict[str, Any]:
    """The options that make an experiment what it is, by their dotted keys."""
    data = config.get("data") or {}
    found = {"data.datasets": data.get("datasets") or [data.get("name")]}
    for block in (*_BLOCKS, "pretraining", *_OPTIONS):
        values = config
        for part in filter(None, block.split(".")):
            values = values.get(part) or {}
        for key in _OPTIONS.get(block, values):
            if key in values and key not in ("name", "_target_"):
                found[f"{block}.{key}".lstrip(".")] = values[key]
    # This option counts even where a config lacks it: without it, a band's filter lets the
    # neighbouring bands through.
    steepness = (data.get("preprocessing") or {}).get("transition")
    return found | {"data.preprocessing.transition": steepness}


def _recordings(run: Run, dataset: str) -> list[_Recorded]:
    """What each of the dataset's subjects has, by the run's quality table."""
    with suppress(OSError, ValueError, KeyError, IndexError):
        rows = [row for row in read_csv(run.folder / "quality.csv") if row["dataset"] == dataset]
        return [_Recorded(float(row["minutes"]), float(row["recordings"])) for row in rows]
    return []


def _network(model: str) -> str:
    return _SAME_NETWORK.get(model, model)


def _without_dashes(dataset: str) -> str:
    return re.sub(r"[-_]", "", dataset)
