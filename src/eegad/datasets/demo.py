"""`data=demo`: a simulated cohort, written as EDF files in the cache."""

import zlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from eegad.datasets.formats import file_recording
from eegad.datasets.labels import canonical_label
from eegad.datasets.records import Entry, Listing
from eegad.datasets.simulation import SLOWING, draw_traits, simulate, write_edf
from eegad.errors import EegadError, require_choice
from eegad.provenance.code import code_of
from eegad.provenance.hashes import digest
from eegad.storage.locks import locked

_SFREQ = 200


def read_demo(cfg: Mapping[str, Any], cache: Path) -> Listing:
    """`subjects` people of each class. Someone's signal depends only on the seed and their name."""
    for option, least in (("subjects", 1), ("seconds", 1), ("seed", 0)):
        if not isinstance(cfg[option], int) or cfg[option] < least:
            raise EegadError(f"data.{option}={cfg[option]} must be a whole number from {least} up.")
    classes = cfg.get("classes") or ["HC", "AD"]
    labels = dict.fromkeys(
        canonical_label(c) for c in ([classes] if isinstance(classes, str) else classes)
    )
    for label in labels:
        require_choice("data.classes", label, SLOWING)
    folder = cache / "demo" / code_of("eegad.datasets.simulation").digest
    with locked(folder / ".lock"):
        numbers = range(1, cfg["subjects"] + 1)
        return Listing([_person(cfg, folder, label, n) for label in labels for n in numbers])


def _person(cfg: Mapping[str, Any], folder: Path, label: str, number: int) -> Entry:
    name = f"sim-{label}{number:02d}"
    rng = np.random.default_rng([cfg["seed"], zlib.crc32(name.encode())])
    traits, seed = draw_traits(label, rng), int(rng.integers(2**62))
    info = {"age": round(rng.normal(69, 6)), "sex": str(rng.choice(["F", "M"]))}
    path = folder / digest([asdict(traits), seed, cfg["seconds"]]) / f"{name}.edf"
    if not path.exists():
        write_edf(path, simulate(traits, cfg["seconds"], _SFREQ, seed), _SFREQ)
    return Entry(name, label, (file_recording(path),), info=info)
