"""DTCA-Net's adaptive vote threshold."""

from dataclasses import replace

import numpy as np

from eegad.evaluation.scores import score
from eegad.evaluation.voting import Vote, vote_subjects

CANDIDATES = (0.2, 0.3, 0.4, 0.5)


def choose_threshold(
    probabilities: np.ndarray, labels: np.ndarray, subjects: np.ndarray, vote: Vote
) -> Vote:
    """`vote` with the candidate that gives the best subject F1; the lowest on ties."""
    votes = [replace(vote, threshold=threshold) for threshold in CANDIDATES]
    return max(
        votes,
        key=lambda v: float(score(vote_subjects(probabilities, labels, subjects, v))["subject_f1"]),
    )
