"""The checks that use labels: what predicts them apart from brain activity, whether the EEG does,
and what a split by window would claim.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from eegad.analysis.audit.probe import FOLDS, People, Probe, person_folds, probe
from eegad.analysis.audit.profiles import SOURCE_FREQS, Profile
from eegad.analysis.audit.result import Check, Status
from eegad.evaluation.scores import macro_f1

_STRONG_AUROC = 0.8  # an AUROC that rivals EEG models'
_CLEAR_RATIO = 3.0  # times above or below the neighbouring frequencies
_MAX_WINDOWS = 8000
_POOLED_BINS = 4  # single 0.5 Hz bins of one window are mostly noise
_TOO_FEW = f"It needs two classes of {FOLDS} or more people."


class Shortcut(NamedTuple):
    """Something other than brain activity that may predict the label. `measure` gives its
    `(people, n)` features, and `advice` says what to do if it does."""

    title: str
    measure: Callable[[People], np.ndarray]
    advice: str


def _one_hot(values: Any) -> np.ndarray:
    return np.asarray(values)[:, None] == np.unique(values)


def _age_and_sex(profile: Profile) -> list[float]:
    info = profile.subject.info
    return [info.get("age", np.nan), {"F": 0, "M": 1}.get(info.get("sex", ""), np.nan)]


def _log_length(profile: Profile) -> np.ndarray:
    return np.log([sum(stop - start for start, stop in profile.subject.segments)])


def _sampling_rate(people: People) -> np.ndarray:
    return _one_hot([str(group[0].subject.quality["source_sfreq"]) for group in people.members])


def _source_level(profile: Profile, low: float, high: float) -> float:
    return float(profile.source[(low <= SOURCE_FREQS) & (high > SOURCE_FREQS)].mean())


def _slow_power(profile: Profile) -> list[float]:
    return [_source_level(profile, 0.1, 0.5), _source_level(profile, 0.5, 1.0)]


def _mains(profile: Profile) -> list[float]:
    """The power of a clear peak, and the depth of a clear notch, at 50 and 60 Hz.

    A peak's ratio to the level beside it would bring in that level, which is brain activity.
    """
    features = []
    for hz in (50, 60):
        at = np.mean(10 ** profile.source[np.abs(SOURCE_FREQS - hz) < 0.25])
        beside = 10 ** (
            (_source_level(profile, hz - 4, hz - 2) + _source_level(profile, hz + 2, hz + 4)) / 2
        )
        peak, notch = at > _CLEAR_RATIO * beside, at < beside / _CLEAR_RATIO
        features += [np.log10(1 + peak * (at - beside)), notch * np.log10(at / beside)]
    return features


SHORTCUTS = {
    "age_sex": Shortcut(
        "Age and sex",
        lambda people: people.mean(_age_and_sex),
        "EEG shows both, so match the groups or report this score beside the model's.",
    ),
    "length": Shortcut(
        "Recording length",
        lambda people: people.mean(_log_length),
        "The groups were probably recorded under different protocols.",
    ),
    "rate": Shortcut(
        "Sampling rate", _sampling_rate, "The groups were probably recorded on different equipment."
    ),
    "site": Shortcut(
        "Site or dataset",
        lambda people: _one_hot(people.sites()),
        "A model can score by recognising the site. Compare classes within each one.",
    ),
    "amplitude": Shortcut(
        "Amplitude",
        lambda people: people.mean(lambda profile: np.log(np.median(profile.amplitudes))),
        "The groups may have been exported with different gains. A model can use that if it is fed "
        "µV (model.normalize=none, and most foundation models) or absolute power.",
    ),
    "slow": Shortcut(
        "Power below 1 Hz",
        lambda people: people.mean(_slow_power),
        "The groups may have been filtered differently. See whether the score survives "
        "data.preprocessing.l_freq=2.",
    ),
    "mains": Shortcut(
        "Mains noise",
        lambda people: people.mean(_mains),
        "The groups were probably recorded in different rooms, or notch-filtered differently.",
    ),
}


def check_shortcuts(people: People, permutations: int, alpha: float, seed: int) -> list[Check]:
    """What a model scores from each shortcut alone. The p-values are multiplied by the number of
    shortcuts that could be tested (Bonferroni)."""
    tried = {
        name: _probe_shortcut(people, shortcut.measure, permutations, seed)
        for name, shortcut in SHORTCUTS.items()
    }
    n_tests = sum(isinstance(outcome, Probe) for outcome in tried.values())
    checks = []
    for name, outcome in tried.items():
        title, _, advice = SHORTCUTS[name]
        if isinstance(outcome, Probe):
            checks.append(_judge_shortcut(name, title, advice, outcome, alpha, n_tests))
        elif outcome is None:
            checks.append(Check(name, title, "pass", "The same for everyone."))
        else:
            checks.append(Check(name, title, "skipped", outcome))
    return checks


def _probe_shortcut(
    people: People, measure: Callable[[People], np.ndarray], permutations: int, seed: int
) -> Probe | str | None:
    """A probe on the people for whom the features are known; None if they do not vary; or else
    the reason why there is none."""
    if not people.members:
        return _TOO_FEW
    known = np.isfinite(measure(people))
    columns = known.any(0) & (known.sum(0) >= known.sum(0).max() / 2)
    people = people.where(known[:, columns].all(1) & columns.any())
    if not people.members:
        return "Too few people have it in their table or their files."
    features = measure(people).astype(float)
    features = features[:, np.isfinite(features).all(0)]
    if np.ptp(features, axis=0).max() < 1e-9:
        return None
    return probe(features, people.labels(), permutations, seed)


def _judge_shortcut(
    name: str, title: str, advice: str, found: Probe, alpha: float, n_tests: int
) -> Check:
    values = found.values(alpha / n_tests) | {"p_adjusted": min(1.0, found.p * n_tests)}
    summary = (
        f"Alone it gives F1 {found.f1:.2f} and AUROC {found.auroc:.2f}; chance reaches AUROC "
        f"{values['auroc_by_chance']:.2f} with {found.people} people."
    )
    if values["p_adjusted"] <= alpha:
        status: Status = "fail" if found.auroc >= _STRONG_AUROC else "warning"
        return Check(name, title, status, f"{summary} {advice}", values)
    if found.auroc >= 0.9:
        return Check(name, title, "warning", f"{summary} They are too few to rule it out.", values)
    return Check(name, title, "pass", summary, values)


def check_permutation(people: People, permutations: int, alpha: float, seed: int) -> Check:
    """Whether the EEG predicts the labels beyond chance. Labels are shuffled within each site, so
    recognising the site counts as chance."""
    title = "Label permutation"
    if not people.members:
        return Check("permutation", title, "skipped", _TOO_FEW)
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
    """What a split by window would claim, from one model under both splits. It is nearest
    neighbours, which can memorise people as a large network does."""
    title = "Split by window"
    if not people.members:
        return Check("window_split", title, "skipped", _TOO_FEW)
    rng = np.random.default_rng(seed)
    features, owner = _window_features(people, rng)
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
        sample, subject = _neighbour_scores(features, owner, truth, tests)
        values |= {f"sample_f1_by_{name}": sample, f"subject_f1_by_{name}": subject}
    values["inflation"] = values["sample_f1_by_window"] - values["sample_f1_by_person"]
    summary = (
        f"It would turn a window F1 of {values['sample_f1_by_person']:.2f} into "
        f"{values['sample_f1_by_window']:.2f}, and give "
        f"{values['sample_f1_by_window_shuffled']:.2f} with meaningless labels. eegad splits by "
        "person."
    )
    return Check("window_split", title, "info", summary, values)


def _window_features(people: People, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Features `(windows, n)`, and each window's person."""
    most = max(FOLDS, _MAX_WINDOWS // len(people.members))
    own = [
        rng.permutation(np.vstack([p.windows for p in group]))[:most] for group in people.members
    ]
    windows = np.vstack(own)
    pooled = np.add.reduceat(10**windows, np.arange(0, windows.shape[-1] - 1, _POOLED_BINS), -1)
    owner = np.repeat(np.arange(len(own)), [len(w) for w in own])
    return np.log10(pooled).reshape(len(windows), -1), owner


def _neighbour_scores(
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
