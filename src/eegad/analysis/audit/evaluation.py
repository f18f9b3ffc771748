"""Whether the EEG predicts the labels beyond chance, and what a split by window would claim."""

import numpy as np
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegad.analysis.audit.people import TOO_FEW, People
from eegad.analysis.audit.probe import FOLDS, person_folds, probe
from eegad.analysis.audit.result import Check
from eegad.evaluation.scores import macro_f1

_MAX_WINDOWS = 8000
_POOLED_BINS = 4  # single 0.5 Hz bins of one window are mostly noise


def check_permutation(people: People, permutations: int, alpha: float, seed: int) -> Check:
    """Labels are shuffled within each site, so recognising the site counts as chance."""
    title = "Label permutation"
    if not people.members:
        return Check("permutation", title, "skipped", TOO_FEW)
    found = probe(people.spectra(), people.labels(), permutations, seed, people.sites())
    values = found.values(alpha)
    within = " within each site" if len(set(people.sites())) > 1 else ""
    summary = (
        f"Spectra at 2-30 Hz give F1 {found.f1:.2f} and AUROC {found.auroc:.2f}; labels "
        f"shuffled{within} reach AUROC {values['auroc_by_chance']:.2f} (p = {found.p:.3g})."
    )
    if found.p <= alpha:
        return Check("permutation", title, "pass", summary, values)
    doubt = " That is no better than chance, so test any higher score on new people."
    return Check("permutation", title, "warning", summary + doubt, values)


def check_window_split(people: People, seconds: float, seed: int) -> Check:
    """One model under both splits. It is nearest neighbours, which can memorise people as a large
    network does."""
    title = "Split by window"
    if not people.members:
        return Check("window_split", title, "skipped", TOO_FEW)
    rng = np.random.default_rng(seed)
    features, owner = _windows(people, rng)
    dealt = rng.permutation(len(owner)) % FOLDS
    by_window = [dealt == index for index in range(FOLDS)]
    by_person = [test[owner] for test in next(person_folds(len(people.members), seed))]
    labels = people.labels()
    runs = {
        "person": (labels, by_person),
        "window": (labels, by_window),
        "window_shuffled": (rng.permutation(labels), by_window),
    }
    values = {"window_seconds": seconds}
    for name, (truth, tests) in runs.items():
        sample, subject = _scores(features, owner, truth, tests)
        values |= {f"sample_f1_by_{name}": sample, f"subject_f1_by_{name}": subject}
    values["inflation"] = values["sample_f1_by_window"] - values["sample_f1_by_person"]
    summary = (
        f"It would turn a window F1 of {values['sample_f1_by_person']:.2f} into "
        f"{values['sample_f1_by_window']:.2f}, and give "
        f"{values['sample_f1_by_window_shuffled']:.2f} with meaningless labels. eegad splits by "
        "person."
    )
    return Check("window_split", title, "info", summary, values)


def _windows(people: People, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Features `(windows, n)`, and each window's person."""
    most = max(FOLDS, _MAX_WINDOWS // len(people.members))
    own = [
        rng.permutation(np.vstack([p.windows for p in group]))[:most] for group in people.members
    ]
    windows = np.vstack(own)
    pooled = np.add.reduceat(10**windows, np.arange(0, windows.shape[-1] - 1, _POOLED_BINS), -1)
    owner = np.repeat(np.arange(len(own)), [len(w) for w in own])
    return np.log10(pooled).reshape(len(windows), -1), owner


def _scores(
    features: np.ndarray, owner: np.ndarray, labels: np.ndarray, tests: list[np.ndarray]
) -> tuple[float, float]:
    """Macro F1 over windows, and over people by majority vote."""
    predicted = np.empty(len(owner), int)
    for test in tests:
        model = make_pipeline(StandardScaler(), KNeighborsClassifier(1))
        model.fit(features[~test], labels[owner[~test]])
        predicted[test] = model.predict(features[test])
    one_hot = np.eye(labels.max() + 1)
    votes = np.zeros((len(labels), len(one_hot)))
    np.add.at(votes, (owner, predicted), 1)
    truth = one_hot[labels].T
    return float(macro_f1(truth @ votes)), float(macro_f1(truth @ one_hot[votes.argmax(1)]))
