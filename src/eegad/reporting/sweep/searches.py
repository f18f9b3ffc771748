"""What a hyper-parameter search does to the nested estimate of its trials."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import yaml

from eegad.errors import EegadError
from eegad.files import read_json
from eegad.reporting.run import Run

SEARCH_FILE = "search.json"
_DEPTH = 2  # a trial's runs are in SEARCH/trial-NNN or SEARCH/trial-NNN/seed-NN

_INDEPENDENT = (
    "These rows come from a search whose trials did not depend on earlier scores, so the nested "
    "estimate is as valid as for a grid."
)
_APART = (
    "These rows come from an adaptive search, which proposed settings from earlier validation "
    "scores. No validation person is ever tested here, so the nested estimate stays valid. The "
    "validation scores themselves are optimistic."
)
_LEAKING = (
    "These rows come from an adaptive search, which proposed settings from earlier validation "
    "scores. {shared} of the {tested} test people also validate in another fold or seed, so they "
    "influenced which settings were tried, and the nested estimate may be too high. For a score "
    "to publish, search with --sampler random or on a single split, or test on new people."
)


def search_note(runs: Sequence[Run]) -> tuple[str, bool]:
    """A note on the search that made these runs, if any, and whether it can bias the estimate."""
    folders = {up for run in runs for up in run.folder.resolve().parents[:_DEPTH]}
    adaptive = {found for folder in folders if (found := _is_adaptive(folder)) is not None}
    if True not in adaptive:
        return _INDEPENDENT if adaptive else "", False
    tested, validated = _people(runs, "test"), _people(runs, "val")
    if shared := tested & validated:
        return _LEAKING.format(shared=len(shared), tested=len(tested)), True
    return _APART, False


def _is_adaptive(folder: Path) -> bool | None:
    """None for a folder that holds no search. Any Hydra sweeper but the grid counts as adaptive."""
    with suppress(OSError, EegadError, KeyError, TypeError):
        return bool(read_json(folder / SEARCH_FILE)["adaptive"])
    with suppress(OSError, yaml.YAMLError, KeyError, TypeError, AttributeError):
        sweeper = yaml.safe_load((folder / "multirun.yaml").read_bytes())["hydra"]["sweeper"]
        if not sweeper["_target_"].endswith("BasicSweeper"):
            return True
    return None


def _people(runs: Iterable[Run], side: str) -> set[str]:
    """split.json leaves the dataset out of the names where there is only one."""
    return {
        run.person(name if "+" in str(run.info["data"]) else f"{run.datasets[0]}/{name}")
        for run in runs
        for fold in run.split
        for name in fold[side]
    }
