"""The subject vote as a torchmetrics Metric."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torchmetrics import Metric
from torchmetrics.utilities import dim_zero_cat

from eegad.evaluation.scores import score
from eegad.evaluation.voting import Vote, vote_subjects


class WindowScores(NamedTuple):
    probabilities: np.ndarray
    labels: np.ndarray
    subjects: np.ndarray


class SubjectVote(Metric):
    """Window- and subject-level scores, equal on any number of processes.

    Distributed evaluation repeats windows to keep the ranks in step, so each window carries an id
    and counts once. With `dataset_of`, a dataset name per subject index, several datasets are
    scored apart (`<dataset>/sample_f1`) and the plain names hold their unweighted mean.
    """

    full_state_update = False
    probabilities: list[Tensor]
    ids: list[Tensor]

    def __init__(
        self,
        n_classes: int,
        vote: Vote | None = None,
        positive: int = 1,
        dataset_of: list[str] | None = None,
    ) -> None:
        super().__init__(compute_with_cache=False)
        self.n_classes, self.vote, self.positive = n_classes, vote or Vote(), positive
        self.dataset_of = dataset_of
        self.add_state("probabilities", [], dist_reduce_fx="cat")
        self.add_state("ids", [], dist_reduce_fx="cat")

    def update(self, probabilities: Tensor, labels: Tensor, subjects: Tensor, ids: Tensor) -> None:
        self.probabilities.append(probabilities.detach())
        self.ids.append(torch.stack([ids, labels, subjects], 1))

    def windows(self) -> WindowScores:
        """Every window from every process, once, in id order. All ranks must call it."""
        with self.sync_context(should_sync=not self._is_synced):
            return self._unique()

    def _unique(self) -> WindowScores:
        ids = dim_zero_cat(self.ids).cpu().numpy()
        _, first = np.unique(ids[:, 0], return_index=True)
        probabilities = dim_zero_cat(self.probabilities).float().cpu().numpy()
        return WindowScores(probabilities[first], ids[first, 1], ids[first, 2])

    def compute(self) -> dict[str, Tensor]:
        scores = self.score(self._unique())
        return {name: torch.tensor(value, device=self.device) for name, value in scores.items()}

    def score(self, windows: WindowScores) -> dict[str, float]:
        names, codes = np.unique(self.dataset_of or [""], return_inverse=True)
        if len(names) == 1:
            return self._score(windows)
        code = codes[windows.subjects]
        apart = {
            names[index]: self._score(WindowScores(*(column[code == index] for column in windows)))
            for index in np.unique(code)
        }
        scores = {f"{name}/{k}": v for name, part in apart.items() for k, v in part.items()}
        for key in dict.fromkeys(key for part in apart.values() for key in part):
            scores[key] = float(np.mean([part[key] for part in apart.values() if key in part]))
        return scores

    def _score(self, windows: WindowScores) -> dict[str, float]:
        scores = score(vote_subjects(*windows, self.vote), self.positive)
        right = windows.probabilities[np.arange(len(windows.labels)), windows.labels]
        defined = {name: float(value) for name, value in scores.items() if not np.isnan(value)}
        return defined | {"loss": float(-np.log(right.clip(1e-12)).mean())}
