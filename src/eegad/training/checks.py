"""Config mistakes, found before torch is imported or a file is read."""

from collections.abc import Mapping
from typing import Any

from eegad.settings.jobs import EvaluateSettings, JobSettings, PretrainSettings, TrainSettings


def check_config(cfg: Mapping[str, Any]) -> JobSettings:
    """The settings of a composed config. One error lists every option with an impossible value."""
    if "checkpoint" in cfg:
        return EvaluateSettings.parse(cfg)
    return (PretrainSettings if "objective" in cfg else TrainSettings).parse(cfg)
