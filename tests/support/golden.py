"""Each stage's output at its current version. A stage whose output changes needs a new version, or
users would be handed stale results. `make golden` records the values of new versions and new keys,
and never replaces those of a version that has been recorded."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from eegad.provenance.stages import STAGES

FOLDER = Path(__file__).parents[1] / "provenance" / "golden"


def path_of(name):
    return FOLDER / f"{name.replace('/', '-').replace(':', '-')}.json"


def check(name, values, rtol=1e-4):
    """`name` is a stage's, or `stage:part`. `values` are texts, or numbers in any shape."""
    stage, path = name.partition(":")[0], path_of(name)
    values = {key: _plain(value) for key, value in values.items()}
    stored = json.loads(path.read_text("utf-8")) if path.exists() else {}
    recorded = stored["values"] if stored.get("version") == STAGES[stage].version else {}
    changed = [key for key in recorded if not _same(values.get(key), recorded[key], rtol)]
    if changed:
        key = changed[0]
        pytest.fail(
            f"The output of the stage {stage} has changed in {', '.join(changed)}. If that is "
            "meant, raise its version in provenance/stages.py and run `make golden`.\n"
            f"{key} was {recorded[key]}\nand is {values.get(key)}"
        )
    if values.keys() - recorded.keys():
        if not os.environ.get("EEGAD_RECORD_GOLDEN"):
            pytest.fail(f"The stage {stage} has values that are not recorded. Run `make golden`.")
        lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in (values | recorded).items())
        body = ",\n".join(lines)
        path.write_text(f'{{"version": {STAGES[stage].version}, "values": {{\n{body}\n}}}}\n')


def _plain(value):
    array = np.asarray(value)
    if array.dtype.kind == "c":
        array = np.stack([array.real, array.imag], -1)
    if array.dtype.kind in "biuf":
        return [float(f"{number:.7g}") for number in array.ravel().tolist()]
    return [str(item) for item in array.ravel().tolist()]


def _same(now, then, rtol):
    if now is None or len(now) != len(then) or any(isinstance(v, str) for v in now + then):
        return now == then
    scale = max((abs(value) for value in then if np.isfinite(value)), default=0)
    return np.allclose(now, then, rtol=rtol, atol=rtol * scale / 100, equal_nan=True)
