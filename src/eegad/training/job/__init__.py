"""A job's life: what it will do, its folder, its stages and its results."""

from eegad.training.job.lifecycle import train

__all__ = ["train"]
