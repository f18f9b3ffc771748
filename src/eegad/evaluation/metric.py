"""The subject vote as a torchmetrics Metric, with the metrics that a user adds."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torchmetrics import Metric
from torchmetrics.utilities import dim_zero_cat

from eegad.errors import EegadError
from eegad.evaluation.scores import score
from eegad.evaluation.voting import Vote, vote_subjects


class WindowScores(NamedTuple):
    probabilities: np.ndarray
    labels: np.ndarray
    subjects: np.ndarray


def not_finite(what: str) -> EegadError:
    """The error for training that has diverged."""
    return EegadError(f"{what}. Lower optim.lr, or set trainer.precision=32-true.")


def require_finite(probabilities: np.ndarray) -> None:
    if bad := int((~np.isfinite(probabilities)).any(1).sum()):
        raise not_finite(f"The model's outputs are NaN for {bad} of {len(probabilities)} windows")


class OwnMetrics:
    """The `metrics` block. Each gives `<name>` on windows, and `subject_<name>` on each subject's
    mean probabilities. A binary metric sets the positive class against the rest."""

    def __init__(self, metrics: Mapping[str, Metric] | None = None) -> None:
        self.metrics = dict(metrics or {})
        for metric in self.metrics.values():  # every rank has all windows already
            metric.sync_on_compute = metric._to_sync = False

    def score(self, windows: WindowScores, positive: int) -> dict[str, float]:
        """A score that the windows leave undefined is left out."""
        if not self.metrics:
            return {}
        subjects = vote_subjects(*windows, Vote())
        levels = {"": windows[:2], "subject_": (subjects.probabilities, subjects.label)}
        scores = {
            prefix + name: self._one(name, *rows, positive)
            for name in self.metrics
            for prefix, rows in levels.items()
        }
        return {name: value for name, value in scores.items() if np.isfinite(value)}

    def minimizes(self, monitor: str) -> bool:
        """Whether a lower value of the score `select.monitor` is better."""
        key = monitor.rpartition("/")[2]
        name = key if key in self.metrics else key.removeprefix("subject_")
        if name not in self.metrics:
            return key == "loss"
        if (higher := self.metrics[name].higher_is_better) is None:
            raise EegadError(
                f"select.monitor={monitor} needs to know which way is better. Add "
                f"+metrics.{name}.higher_is_better=true or false, or set it in the metric's class."
            )
        return not higher

    def _one(
        self, name: str, probabilities: np.ndarray, labels: np.ndarray, positive: int
    ) -> float:
        metric = self.metrics[name]
        preds, target = torch.tensor(probabilities).float(), torch.tensor(labels).long()
        if any(kind.__name__.startswith("Binary") for kind in type(metric).__mro__):
            preds, target = preds[:, positive], (target == positive).long()
        metric.reset()
        metric.update(preds, target)
        value = metric.compute()
        metric.reset()
        if not isinstance(value, Tensor | float | int) or torch.as_tensor(value).numel() != 1:
            raise EegadError(f"metrics.{name} must give one number. Have it average the classes.")
        return float(value)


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
        own: OwnMetrics | None = None,
    ) -> None:
        super().__init__(compute_with_cache=False)
        self.n_classes, self.vote, self.positive = n_classes, vote or Vote(), positive
        self.dataset_of, self.own = dataset_of, own or OwnMetrics()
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
        require_finite(probabilities[first])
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
        loss = float(-np.log(right.clip(1e-12)).mean())
        return defined | {"loss": loss} | self.own.score(windows, self.positive)
