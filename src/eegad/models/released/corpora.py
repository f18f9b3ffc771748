"""Which datasets each of the authors' released models has seen."""

import re
from collections.abc import Sequence
from pathlib import Path

from eegad.config.folders import choices
from eegad.data.seen import Seen, unknown_people, whole_datasets
from eegad.errors import require_choice

_FIVE = ("adftd", "brainlat", "cnbpm", "cognision_erp", "cognision_rseeg")
_ELEVEN = (
    *("adsz", "apava", "adfsu", "ad_auditory", "tdbrain", "tuep"),
    *("reeg_pd", "pearl_neuro", "depression", "reeg_srm", "reeg_baca"),
)
_THIRTEEN = (
    *("reeg_baca", "depression", "fepcr", "mcef_rs", "reeg_pd", "pearl_neuro", "reeg_srm"),
    *("tdbrain", "tuep", "ad_auditory", "brainlat", "padic", "caueeg"),
)
#: The first version's models by their folders' names: the datasets, and whether they cover the
#: training of a classifier too.
_RELEASES = {
    "S-2-Sup": (_FIVE[:2], True),
    "S-5-Sup": (_FIVE, True),
    "P-11-Base": (_ELEVEN, False),
    "P-16-Base": (_ELEVEN + _FIVE, False),
    "P-11-F-2-Base": (_ELEVEN + _FIVE[:2], True),
    "P-11-F-5-Base": (_ELEVEN + _FIVE, True),
}


def seen_by(path: Path, version: str, fine_tuned: bool, stated: Sequence[str]) -> list[Seen]:
    """What the file's weights have seen, as far as its version, its path and the user tell.

    A file says nothing about its data. The 2026 model has one pretraining corpus, and the first
    version's models are known by the folder that they are published in.
    """
    for name in stated:
        require_choice("--seen", name, sorted({*choices("data"), *_THIRTEEN} - {"multi"}))
    datasets, covers_classifier = (_THIRTEEN, False) if version == "lead2" else _release(path)
    complete = stated or (datasets and (covers_classifier or not fine_tuned))
    seen = whole_datasets(dict.fromkeys([*datasets, *stated]))
    return seen if complete else seen + unknown_people(f"the imported file {path.name}")


def _release(path: Path) -> tuple[tuple[str, ...], bool]:
    for part in reversed(path.absolute().parts):
        for name, release in _RELEASES.items():
            if re.search(rf"(?<![a-z0-9]){name}(?![a-z0-9])", part, re.IGNORECASE):
                return release
    return (), False
