"""What a job is: its data, its folds, its seeds and the settings that affect its result.

Two jobs are compared option by option. An option that only one of them has does not count while it
is at its default, so a release may add options and keep every result.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from eegad.config.blocks import Batching, TrainerSettings, Windowing
from eegad.config.components import Component
from eegad.config.incidental import BY_CONTENT, is_among, is_incidental
from eegad.config.jobs import FitSettings, JobSettings
from eegad.config.plugins import constructor_arguments, resolve
from eegad.config.schema import Settings
from eegad.errors import EegadError
from eegad.provenance import releases
from eegad.provenance.code import CodeRecord
from eegad.provenance.hashes import digest, one_spelling, sha256
from eegad.training.spec import JobSpec

_ABSENT: Any = object()
# What a resume point must share with the job that continues it.
_OF_THE_NETWORK = ("model", "objective", "data.window")


@dataclass(frozen=True)
class Identity:
    """A job apart from its code. `data`, `folds`, `seeds` and `weights` are hashes, the last of the
    checkpoints and files that it starts from. `encoder` is its own pretraining. `order` stands for
    which of the files' channels has which name; None, where that is not known, equals any."""

    settings: dict[str, Any]
    data: str
    folds: str
    seeds: str
    weights: str
    encoder: "Identity | None" = None
    order: str | None = None

    @classmethod
    def of(cls, spec: JobSpec[Any]) -> "Identity":
        labels = [subject.labels for subject in spec.cohort.subjects]
        return cls(
            _decisive(spec.settings),
            spec.cohort.fingerprint,
            digest([asdict(fold) for fold in spec.folds]),
            digest([spec.fold_seed(position) for position in range(len(spec.folds))]),
            digest([spec.source_hashes, _weight_files(spec.settings)]),
            cls.of(spec.encoder_stage) if spec.encoder_stage else None,
            None if None in labels else digest(labels),
        )

    @classmethod
    def stored(cls, values: Mapping[str, Any]) -> "Identity":
        return cls(**{**values, "encoder": values["encoder"] and cls.stored(values["encoder"])})

    def plain(self) -> dict[str, Any]:
        return asdict(self)

    @property
    def digest(self) -> str:
        return digest(self.plain())


def differences(
    spec: JobSpec[Any], now: Identity, folder: Path, record: Mapping[str, Any]
) -> list[str]:
    """How the job of `spec`, whose identity is `now`, differs from the one that left `record` in
    `folder`. If it does not, the one may continue the other, given the same code."""
    if record.get("identity") == now.digest:
        return []
    if record.get("kind") != spec.settings.kind:
        return ["the command"]
    if "job" in record:
        return _compare(spec, now, Identity.stored(record["job"]))
    try:
        return _compare(spec, now, _released_identity(spec, now, folder, record))
    except (OSError, ValueError, KeyError, TypeError, yaml.YAMLError):
        return ["the config"]


def subject_details(spec: JobSpec[Any]) -> str:
    """Stands for the ages, sites and the like. The results show them, and no model sees them."""
    return digest([subject.info for subject in spec.cohort.subjects])


def resume_stamp(spec: JobSpec[Any], position: int) -> dict[str, dict[str, Any] | CodeRecord | str]:
    """What a fold writes into its resume point, to be recognised by `continued_fold`."""
    return {
        "job": Identity.of(spec).plain(),
        "fold": digest(asdict(spec.folds[position])),
        "code": spec.training_code().plain(),
    }


def continued_fold(spec: JobSpec[Any], stamp: Mapping[str, Any]) -> int | None:
    """The position of the fold that has a resume point's network, data and people."""
    if "job" not in stamp:
        job, model = _as_released(spec), _model_options_then(spec, stamp.get("hyper_parameters"))
        stamps = [releases.resume_stamp(job, p, model) for p in range(len(spec.folds))]
    else:
        now, then = Identity.of(spec), Identity.stored(stamp["job"])
        if _compare(spec, now, replace(then, folds=now.folds, seeds=now.seeds), _OF_THE_NETWORK):
            return None
        stamps = [digest(asdict(fold)) for fold in spec.folds]
    return stamps.index(stamp["fold"]) if stamp.get("fold") in stamps else None


def changed_settings(
    spec: JobSpec[Any], stamp: Mapping[str, Any], folder: Path
) -> dict[str, str] | None:
    """How each option differs from the run that left a resume point in `folder`, by its key. None
    if that is not known: the releases kept the settings only in config.yaml."""
    if "job" in stamp:
        then = stamp["job"]["settings"]
    else:
        run = folder.parent if folder.name.startswith("fold-") else folder
        try:
            then = _decisive(_released_settings(spec, run)[0])
        except (OSError, ValueError, KeyError, TypeError, yaml.YAMLError):
            return None
    changes = {}
    for keys, old, new in _unequal(then, _decisive(spec.settings)):
        one_sided = _ABSENT in (old, new)
        if not (one_sided and _is_default(spec.settings, keys, new if old is _ABSENT else old)):
            old, new = ("not set" if value is _ABSENT else value for value in (old, new))
            changes[".".join(keys)] = f"{'.'.join(keys)} is {new} and was {old}"
    return changes


def _decisive(settings: JobSettings) -> dict[str, Any]:
    """The settings that matter, as they come back from JSON. The data's own options count through
    the cohort's fingerprint, and values that a config only refers to through their uses."""
    values = settings.plain()
    cutting = {*Windowing.model_fields, *Batching.model_fields}
    for block, keys in (("data", cutting), ("trainer", values["trainer"])):
        counted = (key for key in keys if not is_incidental(f"{block}.{key}"))
        values[block] = {key: values[block][key] for key in counted}
    for block in {"callbacks", "metrics"} & set(values):
        values[block] = {name: entry for name, entry in values[block].items() if entry}
    if values.get("metrics") and settings.data.positive:  # a binary metric may choose the weights
        values["data"]["positive"] = settings.data.positive
    ignored = {*BY_CONTENT, *settings.options, *filter(is_incidental, values)}
    return _as_stored({key: value for key, value in values.items() if key not in ignored})


def _as_stored(values: dict[str, Any]) -> dict[str, Any]:
    text = json.dumps(one_spelling(values), default=str, sort_keys=True)
    return json.loads(text, parse_constant=str)


def _weight_files(settings: JobSettings) -> dict[str, str]:
    """The content of each file that a model's option names, such as `model.weights`."""
    options = settings.model.options if isinstance(settings, FitSettings) else {}
    found = {}
    for key, value in options.items():
        if isinstance(value, str) and Path(value).suffix:
            with suppress(OSError, RuntimeError):
                found[key] = sha256(Path(value).expanduser())
    return found


def _compare(
    spec: JobSpec[Any], now: Identity, then: Identity, only: tuple[str, ...] = ()
) -> list[str]:
    """Name what differs. With `only`, other settings are passed over."""
    unequal = [
        (keys, old, new)
        for keys, old, new in _unequal(then.settings, now.settings)
        if not only or is_among(".".join(keys), only)
    ]
    parts = {
        "the data": now.data != then.data,
        "the order of the channels": len({now.order, then.order} - {None}) > 1,
        "the folds": now.folds != then.folds,
        "the folds' seeds": now.seeds != then.seeds,
        "the starting weights": now.weights != then.weights,
    }
    found = [".".join(keys) for keys, *values in unequal if _ABSENT not in values]
    found = found or [part for part, differs in parts.items() if differs]
    if not found:  # looking up a default may import torch, so that comes last
        found = [
            ".".join(keys)
            for keys, old, new in unequal
            if not _is_default(spec.settings, keys, new if old is _ABSENT else old)
        ]
    if not found and spec.encoder_stage and now.encoder and then.encoder:
        stage = _compare(spec.encoder_stage, now.encoder, then.encoder)
        return [f"{difference} in pretraining" for difference in stage]
    return found or ["pretraining"] * ((now.encoder is None) != (then.encoder is None))


def _unequal(
    then: dict[str, Any], now: dict[str, Any], above: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    """The keys that lead to each option that differs, with its two values."""
    for key in then | now:
        old, new = then.get(key, _ABSENT), now.get(key, _ABSENT)
        if isinstance(old, dict) and isinstance(new, dict):
            yield from _unequal(old, new, (*above, key))
        elif old != new:
            yield (*above, key), old, new


def _is_default(settings: JobSettings, keys: tuple[str, ...], value: Any) -> bool:
    """Whether the option behaves with this value as it does when it is not given."""
    block: Any = settings
    for key in keys[:-1]:
        block = block.get(key) if isinstance(block, dict) else getattr(block, key, None)
    name, default = keys[-1], _ABSENT
    if isinstance(block, Settings) and (field := type(block).model_fields.get(name)):
        default = field.get_default(call_default_factory=True)
    elif isinstance(block, Component | TrainerSettings):
        target = block.target if isinstance(block, Component) else "pytorch_lightning.Trainer"
        with suppress(EegadError, KeyError):
            default = constructor_arguments(resolve(target, keys[0]))[name].default
    default = default.plain() if isinstance(default, Settings) else default
    return default is not _ABSENT and _as_stored({name: default})[name] == value


# Runs and resume points that a release stored with no more than a hash of all this


def _released_identity(
    spec: JobSpec[Any], now: Identity, folder: Path, record: Mapping[str, Any]
) -> Identity:
    settings, config = _released_settings(spec, folder)
    same_inputs = releases.had_inputs(_as_released(spec), record, config, folder)
    return replace(
        now,
        settings=_decisive(settings),
        data=record["data_fingerprint"],
        order=now.order if releases.same_channel_order(record, spec.cohort.notes) else "other",
        folds=now.folds if same_inputs else "",
        seeds=digest(releases.fold_seeds(settings.seed, len(spec.folds))),
    )


def _released_settings(spec: JobSpec[Any], folder: Path) -> tuple[JobSettings, dict[str, Any]]:
    config, given = yaml.safe_load((folder / "config.yaml").read_bytes()), spec.settings.given()
    paths = {k: v for k, v in given.items() if is_incidental(k) or k in BY_CONTENT}
    return type(spec.settings).parse(config | paths), config  # its own paths may be gone


def _as_released(spec: JobSpec[Any]) -> releases.JobInputs:
    return releases.JobInputs(
        spec.settings.kind,
        spec.settings.given(),
        spec.cohort.fingerprint,
        [asdict(fold) for fold in spec.folds],
        spec.split_names(),
        spec.source_hashes,
        _weight_files(spec.settings),
        _as_released(spec.encoder_stage) if spec.encoder_stage else None,
    )


def _model_options_then(spec: JobSpec[Any], arguments: Mapping[str, Any] | None) -> dict[str, Any]:
    """The model's block, without the options that have been added since its constructor took these
    `arguments`, if they are at their defaults."""
    options = spec.settings.model.given()
    added = set(spec.settings.model.options) - set(arguments or options)
    stored = _as_stored(options)
    unchanged = {key for key in added if _is_default(spec.settings, ("model", key), stored[key])}
    return {key: value for key, value in options.items() if key not in unchanged}
