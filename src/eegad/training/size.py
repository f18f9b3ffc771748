"""How much memory a fold's training needs, from a few made-up windows."""

import math
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from eegad.config.jobs import FitSettings, PretrainSettings
from eegad.data.window_dataset import CohortWindows
from eegad.models.base import SignalClassifier
from eegad.models.cost import PeakMemory
from eegad.models.layers.repeated import recomputing
from eegad.pretraining.base import Objective
from eegad.training.components import build_model, build_objective
from eegad.training.people import pretraining_ids
from eegad.training.spec import JobSpec

PROCESS_BYTES = 2**30  # the libraries, and a fold's batches and features
_STEP_SECONDS = 0.005  # what Lightning needs for a step of any size
_BYTES_PER_SECOND = 5e8  # of activations, through a forward and a backward pass on one core
_BACKWARD = 1.25  # a step's peak, with the gradients of activations and the allocator's slack
_MIXED = 0.5  # of fp32's activations


@dataclass(frozen=True)
class Size:
    """A training step of the first fold, in fp32. All zero for a model without gradient steps.

    weight_bytes: with gradients, two moments of the optimiser, an average and a best copy.
    """

    batch: int = 0
    window_bytes: float = 0
    weight_bytes: float = 0
    steps: float = 0

    @classmethod
    def of(cls, spec: JobSpec[Any]) -> "Size":
        settings, cohort, fold = spec.settings, spec.cohort, spec.folds[0]
        if not (spec.iterative and isinstance(settings, FitSettings)):
            return cls()
        pretrains = isinstance(settings, PretrainSettings)
        training = set(pretraining_ids(spec, fold) if pretrains else fold.train)
        starts = zip(cohort.subjects, CohortWindows(cohort, settings.data).starts, strict=True)
        windows = sum(len(own) for subject, own in starts if subject.id in training)
        batch, limit = min(settings.data.batch_size, windows), settings.trainer.limit_train_batches
        steps: float = math.ceil(windows / max(1, batch))
        steps = min(steps, limit) if isinstance(limit, int) else steps * (limit or 1)
        with torch.random.fork_rng(devices=[]):
            shape = cohort.channels, cohort.sfreq, len(cohort.classes)
            module = build_objective(spec) if pretrains else build_model(settings, *shape)
            each = bytes_per_window(module, settings.trainer.recompute)
        weights = 6 * sum(weight.nbytes for weight in module.parameters())
        return cls(batch, each, weights, steps * settings.trainer.max_epochs)

    def step_bytes(self, precision: str = "32", processes: int = 1) -> float:
        """On each device, if this many processes share the batch."""
        activations = self.window_bytes * math.ceil(self.batch / processes) * _BACKWARD
        return self.weight_bytes + activations * (_MIXED if "16" in precision else 1)

    @property
    def step_seconds(self) -> float:
        """A low guess for one core, which needs no timing and so is the same every time."""
        return _STEP_SECONDS + self.batch * self.window_bytes / _BYTES_PER_SECOND


def bytes_per_window(module: torch.nn.Module, recompute: bool = False) -> float:
    """What a window adds to the forward pass of a signal model or an objective. Augmentations draw
    at random, so the two sizes draw alike."""
    encoder = module.encoder if isinstance(module, Objective) else module
    if not isinstance(encoder, SignalClassifier):
        return 0
    peaks = []
    with suppress(Exception), ExitStack() as held:  # training will say what is wrong with it
        if recompute:
            held.enter_context(recomputing(module))
        for count in (4, 8):
            torch.manual_seed(0)
            with PeakMemory() as memory:
                x = encoder.inputs(torch.randn(count, encoder.n_channels, encoder.n_times))
                output = _loss(module, x) if isinstance(module, Objective) else encoder(x)
                if recompute:  # a layer's activations come back one at a time
                    output.sum().backward()
                    module.zero_grad()
            peaks.append(memory.peak)
        return max(0, peaks[1] - peaks[0]) / 4
    return 0


def _loss(objective: Objective, x: torch.Tensor) -> torch.Tensor:
    rates = objective.encoder.window_rates
    rate = [torch.tensor(np.resize(rates, len(x)), dtype=torch.float32)] if rates else []
    return objective.loss(x, torch.arange(len(x)) // 2, *rate)
