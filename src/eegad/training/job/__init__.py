"""A job's life: what it will do, its folder, its stages and its results."""

from eegad.training.job.evaluation import evaluate
from eegad.training.job.invocation import Invocation, from_hydra
from eegad.training.job.pretraining import pretrain
from eegad.training.job.training import train

__all__ = ["Invocation", "evaluate", "from_hydra", "pretrain", "train"]
