"""Fetching the needed part of an OpenNeuro dataset into the cache."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from eegad.errors import EegadError
from eegad.files import digest, share, write_json
from eegad.locks import locked

log = logging.getLogger(__name__)


def fetch(source: Mapping[str, Any], include: Sequence[str], size: str, cache: Path) -> Path:
    """The folder that holds the files matching `include`, downloaded unless that was finished.

    `source` has the `openneuro` accession number and `version`. openneuro-py adds
    participants.tsv, checks hashes and continues partial files.
    """
    dataset, version = source["openneuro"], str(source["version"])
    folder = cache.resolve() / "downloads" / f"{dataset}-{version}"
    finished = folder.with_name(f"{folder.name}.{digest(list(include))}.json")
    by_hand = (
        f"To fetch it by hand, download participants.tsv and {', '.join(include)} from "
        f"https://openneuro.org/datasets/{dataset}/versions/{version} and set data.root to "
        "their folder."
    )
    with locked(folder.with_name(f"{folder.name}.lock")):  # jobs of a sweep wait for one download
        if finished.exists() and folder.is_dir():
            return folder
        try:
            import openneuro
        except ImportError:
            raise EegadError(
                f"data.root is not set, and downloading {dataset} ({size}) needs openneuro-py: "
                f"pip install 'eegad[download]'. {by_hand}"
            ) from None
        log.warning("Downloading %s (%s) into %s. It resumes if stopped.", dataset, size, folder)
        try:
            openneuro.download(dataset=dataset, tag=version, target_dir=folder, include=include)
        except Exception as error:  # the network, the server and the disk all fail differently
            cause = (str(error).strip() or type(error).__name__).splitlines()[0]
            raise EegadError(
                f"Downloading {dataset} ({size}) failed: {cause}\nRun the same command to "
                f"resume. {by_hand}"
            ) from None
        finally:  # another user of the cache may have to continue
            for path in (folder, *folder.rglob("*")):
                share(path)
        write_json(finished, {"format": 1, "include": list(include)})
    return folder
