"""The nested estimate: each fold is tested with the row that its own validation people chose.

Choosing one row for all folds is not honest, even by its mean validation score, because one fold's
validation people are another fold's test people.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from eegad.evaluation.nested import Criterion
from eegad.reporting.run import SCORES, Run
from eegad.reporting.sweep.cells import Cell

Round = dict[Cell, Run]  # the rows' runs of one seed, which have the same folds


class Pick(NamedTuple):
    """The row that won one fold among `rivals` rows, itself included."""

    seed: int
    repeat: int
    fold: int
    cell: Cell
    rivals: int
    tied: bool


@dataclass
class Selection:
    """`pooled` has a run per seed, made of the winners' test decisions. `winner` is the row to fit
    on everyone, or the first of the identical rows that share that place. `rare_seeds` were not
    used, because most rows lack them."""

    candidates: list[Cell]
    picks: list[Pick]
    pooled: Cell
    winner: Cell
    rare_seeds: list[int]

    @property
    def scores(self) -> dict[str, float]:
        """Each test score, with `<score>_low` and `_high`."""
        return self.pooled.scores

    @cached_property
    def wins(self) -> dict[Cell, int]:
        won = Counter(pick.cell.first_alike for pick in self.picks)
        return {cell: won[cell.first_alike] for cell in self.candidates}

    @property
    def choices(self) -> list[dict[str, object]]:
        """The row that won each fold."""
        return [
            {
                "seed": p.seed,
                "repeat": p.repeat,
                "fold": p.fold,
                "row": p.cell.shared_label,
                "tied": p.tied,
            }
            for p in self.picks
        ]

    def on_dataset(self, dataset: str) -> dict[str, float]:
        runs = (
            replace(run, decisions=[d for d in run.decisions if d.dataset == dataset])
            for run in self.pooled.runs
        )
        return Cell([run for run in runs if run.decisions]).scores


def select(cells: Sequence[Cell], by: Criterion) -> Selection | None:
    """Choose among `cells`, of which the earlier wins a complete tie.

    A single row needs no validation people. Several rows without any give None.
    """
    candidates = [cell for cell in cells if len(cells) == 1 or cell.over_folds(by.key)]
    if not candidates:
        return None
    every = _rounds(candidates)
    fullest = max(map(len, every))
    # Seeds added for a favourite row would otherwise be won unopposed.
    rounds = [runs for runs in every if 2 * len(runs) > fullest]
    rare_seeds = {_first(runs).seed for runs in every} - {_first(runs).seed for runs in rounds}
    picks, pooled = [], []
    for runs in rounds:
        won = _picks(runs, by)
        decisions = [
            decision
            for pick in won
            for decision in runs[pick.cell].decisions
            if (decision.repeat, decision.fold) == (pick.repeat, pick.fold)
        ]
        picks += won
        pooled.append(replace(_first(runs), metrics={}, decisions=decisions))
    return Selection(
        candidates, picks, Cell(pooled), _winner(candidates, rounds, by), sorted(rare_seeds)
    )


def _rounds(cells: Sequence[Cell]) -> list[Round]:
    """Runs meet by seed. On a split for which no seed is shared, they meet in turn."""
    by_split: dict[str, dict[Cell, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for cell in cells:
        for run in cell.runs:
            by_split[run.tested][cell].append(run)
    rounds: dict[tuple[str, int], Round] = defaultdict(dict)
    for split, runs_of in by_split.items():
        seeds = [run.seed for runs in runs_of.values() for run in runs]
        shared = len(set(seeds)) < len(seeds)
        for cell, runs in runs_of.items():
            for turn, run in enumerate(runs):
                rounds[split, run.seed if shared else turn][cell] = run
    return sorted(rounds.values(), key=lambda runs: _first(runs).seed)


def _picks(runs: Round, by: Criterion) -> list[Pick]:
    first, picks = _first(runs), []
    cells = [cell for cell in runs if cell.first_alike is cell or cell.first_alike not in runs]
    for place in sorted({(decision.repeat, decision.fold) for decision in first.decisions}):
        winner, tied = by.choose([runs[cell].validation.get(place, {}) for cell in cells])
        picks.append(Pick(first.seed, *place, cells[winner], len(runs), tied))
    return picks


def _winner(cells: Sequence[Cell], rounds: Sequence[Round], by: Criterion) -> Cell:
    """The best mean validation score, among the rows that ran on the most seeds."""
    entered = {cell: Cell([runs[cell] for runs in rounds if cell in runs]) for cell in cells}
    return max(cells, key=lambda cell: (len(entered[cell].runs), entered[cell].merit(by)))


def _first(runs: Round) -> Run:
    return next(iter(runs.values()))


def score_name(key: str) -> str:
    """`val/subject_f1` as `subject F1`."""
    dataset, _, name = key.removeprefix("val/").rpartition("/")
    words = SCORES.get(name, name.replace("_", " "))
    return words[0].lower() + words[1:] + (dataset and f" on {dataset}")
