"""What a model scores from things that are not brain activity."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eegad.analysis.audit.people import TOO_FEW, People
from eegad.analysis.audit.probe import Probe, probe
from eegad.analysis.audit.profiles import SOURCE_FREQS, Profile
from eegad.analysis.audit.result import Check

STRONG = 0.8  # an AUROC that rivals EEG models'
_CLEAR = 3.0  # times above or below the neighbouring frequencies


def _one_hot(values: Any) -> np.ndarray:
    return np.asarray(values)[:, None] == np.unique(values)


def _age_and_sex(profile: Profile) -> list[float]:
    info = profile.subject.info
    return [info.get("age", np.nan), {"F": 0, "M": 1}.get(info.get("sex", ""), np.nan)]


def _length(profile: Profile) -> np.ndarray:
    return np.log([sum(stop - start for start, stop in profile.subject.segments)])


def _rate(people: People) -> np.ndarray:
    return _one_hot([str(group[0].subject.quality["source_sfreq"]) for group in people.members])


def _level(profile: Profile, low: float, high: float) -> float:
    return float(profile.source[(low <= SOURCE_FREQS) & (high > SOURCE_FREQS)].mean())


def _slow(profile: Profile) -> list[float]:
    return [_level(profile, 0.1, 0.5), _level(profile, 0.5, 1.0)]


def _mains(profile: Profile) -> list[float]:
    """The power of a clear peak, and the depth of a clear notch, at 50 and 60 Hz.

    A peak's ratio to the level beside it would bring in that level, which is brain activity.
    """
    features = []
    for hz in (50, 60):
        at = np.mean(10 ** profile.source[np.abs(SOURCE_FREQS - hz) < 0.25])
        beside = 10 ** ((_level(profile, hz - 4, hz - 2) + _level(profile, hz + 2, hz + 4)) / 2)
        peak, notch = at > _CLEAR * beside, at < beside / _CLEAR
        features += [np.log10(1 + peak * (at - beside)), notch * np.log10(at / beside)]
    return features


# Name: title, features of the people, and what to do about it.
SHORTCUTS: dict[str, tuple[str, Callable[[People], np.ndarray], str]] = {
    "age_sex": (
        "Age and sex",
        lambda people: people.mean(_age_and_sex),
        "EEG shows both, so match the groups or report this score beside the model's.",
    ),
    "length": (
        "Recording length",
        lambda people: people.mean(_length),
        "The groups were probably recorded under different protocols.",
    ),
    "rate": ("Sampling rate", _rate, "The groups were probably recorded on different equipment."),
    "site": (
        "Site or dataset",
        lambda people: _one_hot(people.sites()),
        "A model can score by recognising the site. Compare classes within each one.",
    ),
    "slow": (
        "Power below 1 Hz",
        lambda people: people.mean(_slow),
        "The groups may have been filtered differently. See whether the score survives "
        "data.preprocessing.l_freq=2.",
    ),
    "mains": (
        "Mains noise",
        lambda people: people.mean(_mains),
        "The groups were probably recorded in different rooms, or notch-filtered differently.",
    ),
}


def check_shortcuts(people: People, permutations: int, alpha: float, seed: int) -> list[Check]:
    """The p-values are multiplied by the number of shortcuts that could be tested (Bonferroni)."""
    tried = {name: _try(people, spec[1], permutations, seed) for name, spec in SHORTCUTS.items()}
    n_tests = sum(isinstance(outcome, Probe) for outcome in tried.values())
    checks = []
    for name, outcome in tried.items():
        title, _, advice = SHORTCUTS[name]
        if isinstance(outcome, Probe):
            checks.append(_judge(name, title, advice, outcome, alpha, n_tests))
        elif outcome is None:
            checks.append(Check(name, title, "pass", "The same for everyone."))
        else:
            checks.append(Check(name, title, "skipped", outcome))
    return checks


def _try(
    people: People, measure: Callable[[People], np.ndarray], permutations: int, seed: int
) -> Probe | str | None:
    """A probe on the people for whom the features are known; None if they do not vary; or else
    the reason why there is none."""
    if not people.members:
        return TOO_FEW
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


def _judge(name: str, title: str, advice: str, found: Probe, alpha: float, n_tests: int) -> Check:
    values = found.values(alpha / n_tests) | {"p_adjusted": min(1.0, found.p * n_tests)}
    summary = (
        f"Alone it gives F1 {found.f1:.2f} and AUROC {found.auroc:.2f}; chance reaches AUROC "
        f"{values['auroc_by_chance']:.2f} with {found.people} people."
    )
    if values["p_adjusted"] <= alpha:
        status: Any = "fail" if found.auroc >= STRONG else "warning"
        return Check(name, title, status, f"{summary} {advice}", values)
    if found.auroc >= 0.9:
        return Check(name, title, "warning", f"{summary} They are too few to rule it out.", values)
    return Check(name, title, "pass", summary, values)
