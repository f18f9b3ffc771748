"""Recognising the runs of the first release, which recorded no code and had fewer options."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml

from eegad.files import digest, read_json
from eegad.settings.components import ModelSettings
from eegad.settings.jobs import FitSettings, TrainSettings
from eegad.training.identity import INCIDENTAL, decisive_settings, options_known_then
from eegad.training.job.results import split_names
from eegad.training.spec import JobSpec

FINISHED_NOTE = (
    "This result comes from eegad's first release, which did not record its code. It counts as "
    "finished; resume=false computes it again."
)
CONTINUED_NOTE = (
    "Made with older code: eegad's first release began this run, and a later one ended it."
)

_HARDWARE = {"accelerator", "devices", "num_nodes", "compile", "enable_progress_bar"}
_WINDOWING = (
    *("window", "overlap", "cross_boundaries", "max_windows"),
    *("batch_size", "drop_last", "group_size"),
)


def is_same_job(spec: JobSpec[Any], folder: Path, record: Mapping[str, Any]) -> bool:
    """Whether the first release's run in `folder` is the job of `spec`."""
    if (record.get("kind"), record.get("data_fingerprint")) != (spec.kind, spec.cohort.fingerprint):
        return False
    try:
        config = yaml.safe_load((folder / "config.yaml").read_bytes())
        if not _same_settings(spec, config):
            return False
        if spec.encoder_stage is None:
            return record["identity"] == _identity(spec, config)
        # Its encoders were kept elsewhere, and left nobody out that the run left out.
        narrowed = isinstance(spec.settings, TrainSettings) and (
            spec.settings.exclude or spec.settings.selection
        )
        return not narrowed and read_json(folder / "split.json") == split_names(spec)
    except (OSError, ValueError, KeyError, TypeError, yaml.YAMLError):
        return False


def _same_settings(spec: JobSpec[Any], config: dict[str, Any]) -> bool:
    now, given = spec.settings, spec.settings.given()
    then = type(now).parse(config | {key: given[key] for key in INCIDENTAL if key in given})
    if isinstance(now, FitSettings):
        now = now.changed(model=ModelSettings.parse(options_known_then(now.model, config["model"])))
    return decisive_settings(then) == decisive_settings(now)


def _identity(spec: JobSpec[Any], config: dict[str, Any]) -> str:
    """What that release would call the job with these settings, and today's data and folds."""
    values = {key: value for key, value in config.items() if key not in INCIDENTAL}
    values["data"] = {key: config["data"][key] for key in _WINDOWING}
    values["trainer"] = {k: v for k, v in config["trainer"].items() if k not in _HARDWARE}
    folds = [asdict(fold) for fold in spec.folds]
    return digest([values, spec.cohort.fingerprint, folds, spec.source_hashes])
