"""The jobs of `experiment=controls`.

Hydra sweeps only grids, and controls change one option at a time. So the experiment sweeps a single
key, `control_run`, and each of its values is turned into the option that it stands for. A run's
config.yaml holds that option, as if it had been typed.
"""

import re
from collections.abc import Mapping
from typing import Any

import yaml

from eegad.config.folders import CONF
from eegad.errors import EegadError

KEY = "control_run"
_SHORTEST_SECONDS = 10


def with_control_run(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config with its `control_run` written out as ordinary options."""
    values = dict(config)
    name = str(values.pop(KEY, "full"))

    def setting(block: str, **options: Any) -> dict[str, Any]:
        return values | {block: {**values[block], **options}}

    if name == "full":
        return values
    if name == "demographics":
        # The windows stay those of the model, since they decide who has enough signal to take part.
        own = yaml.safe_load((CONF / "model" / "demographics.yaml").read_bytes())
        return values | own | {"pretrained": None, "pretraining": {}}
    if found := re.fullmatch(r"match_(\w+)", name):
        return setting("data", match=found[1].split("_"))
    if found := re.fullmatch(r"share_(\d*\.?\d+)", name):
        return setting("split", train_share=float(found[1]))
    if found := re.fullmatch(r"seconds_x(\d+)", name):
        window = values["data"].get("window")
        unit = max(_SHORTEST_SECONDS, window if isinstance(window, int | float) else 0)
        return setting("data", max_seconds=int(found[1]) * unit)
    if found := re.fullmatch(r"permute_(\d+)", name):
        return setting("data", permute=int(found[1]))
    raise EegadError(
        f"{KEY}={name} is not known. Give values like full, demographics, match_age_sex, "
        "share_0.5, seconds_x4 and permute_3."
    )
