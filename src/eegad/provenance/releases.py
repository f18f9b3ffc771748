"""All that eegad knows about its earlier releases, so that their names and results keep working.

The first release (commit c102ff5) recorded no code. The second (1a662b6) recorded a hash of each
module, and named jobs and store entries by formulas that are kept here unchanged. releases.json
lists the modules and names that have moved since, and the second release's options and hashes.
"""

import hashlib
import json
import re
import sys
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import asdict, dataclass
from functools import cache, partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from eegad.provenance.hashes import digest, one_spelling

__version__ = "0.3.0"

FIRST_RELEASE = "first release"  # in place of a version, so it equals that of no code
FINISHED_NOTE = (
    "This result comes from eegad's first release, which did not record its code. It counts as "
    "finished; resume=false computes it again."
)
_REPORT_NOTE = (
    "This result is from eegad's first release, which did not record its code, so a later change "
    "to the code would go unnoticed. Train with resume=false to compute it again."
)
CONTINUED_NOTE = (
    "Made with older code: eegad's first release began this run, and a later one ended it."
)


@cache
def _facts() -> dict[str, Any]:
    return json.loads(Path(__file__).with_suffix(".json").read_bytes())


# Modules that have moved


def moved_modules() -> list[str]:
    return [name for name in _facts()["moved"] if ":" not in name]


def current_path(path: str) -> str:
    """Today's dotted path of a module, or of a name in one."""
    moved, (module, _, name) = _facts()["moved"], path.rpartition(".")
    if path in moved or module not in moved:
        return moved.get(path, path)
    return moved.get(f"{module}:{name}", f"{moved[module]}:{name}").replace(":", ".")


class _Forwarder(MetaPathFinder, Loader):
    """Asked last, so only for a module that has no file."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith("eegad.") or name not in _facts()["moved"]:
            return None
        is_package = any(other.startswith(f"{name}.") for other in _facts()["moved"])
        return ModuleSpec(name, self, is_package=is_package)

    def exec_module(self, module: ModuleType) -> None:
        moved, old = _facts()["moved"], module.__name__

        def forward(name: str) -> Any:
            home, _, current = moved.get(f"{old}:{name}", f"{moved[old]}:{name}").partition(":")
            if name.startswith("__") or not hasattr(found := import_module(home), current):
                raise AttributeError(f"module {old!r} has no attribute {name!r}")
            return getattr(found, current)

        vars(module)["__getattr__"] = forward


def forward_moved_modules() -> None:
    sys.meta_path.append(_Forwarder())


# Recorded code


def is_released(module: str, version: str) -> bool:
    """Whether this is the hash of one of the second release's modules as it was released. A module
    can have two, since Python versions print the same syntax tree differently."""
    return version in _facts()["hashes"].get(module, "").split()


def unrecorded_versions(path: Path) -> dict[str, str] | None:
    """For a cached result without a record of its code: the versions that differ from the second
    release's. That release recorded nothing for resampled signals. None is the first release."""
    return {} if path.stem.rpartition("-")[2] in _facts()["rates"] else None


# Store entries


def store_key(recordings: Sequence[Any], settings: Mapping[str, Any]) -> str:
    """Both releases named an entry by the place, size and times of its files."""
    sources = [[r.name, _loader(r.load), asdict(r.done), file_stamps(r.files)] for r in recordings]
    montage = Path(settings["montage"]).expanduser()
    return digest([1, 1, sources, settings, file_stamps([montage]) if montage.suffix else None])


def file_stamps(paths: Iterable[Path]) -> dict[str, list[int] | None]:
    stamps: dict[str, list[int] | None] = {}
    for path in paths:
        try:
            status = path.stat()
            stamps[str(path.resolve())] = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
        except OSError:
            stamps[str(path)] = None
    return stamps


def _loader(value: Any) -> Any:
    if isinstance(value, partial):
        return [_loader(value.func), _loader(value.args), _loader(sorted(value.keywords.items()))]
    if isinstance(value, list | tuple):
        return [_loader(item) for item in value]
    if isinstance(value, Path):
        return str(value.resolve())
    if type(value).__name__ == "ndarray":
        return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    return f"{value.__module__}.{value.__qualname__}" if callable(value) else value


# Jobs

_NOT_SETTINGS = (
    *("paths", "logger", "resume", "imports", "ckpt_path", "pretrained", "checkpoint", "selection"),
)
_FIRST_HARDWARE = ("accelerator", "devices", "num_nodes", "compile", "enable_progress_bar")
_SECOND_HARDWARE = (*_FIRST_HARDWARE, "jobs_per_gpu", "signal_on_device", "timeout_minutes")
_SECOND_DISPLAY = ("strategy", "profiler", "log_every_n_steps", "enable_model_summary")
_NEVER_IN_NAMES = r"hydra[./]|resume=|imports=|data\.(jobs|workers)=|-"

#: The overrides that each release left out of a default folder's name, as patterns.
LEFT_OUT_OF_NAMES = (
    re.compile(rf"\+*({_NEVER_IN_NAMES})"),
    re.compile(
        rf"\+*({_NEVER_IN_NAMES}|trainer=(auto|cpu|gpu|ddp|per_gpu|slurm)$"
        rf"|trainer\.({'|'.join(_SECOND_HARDWARE)})=)"
    ),
)


@dataclass(frozen=True)
class JobInputs:
    """Today's job, in the terms that the releases hashed. `split` is the content of split.json,
    `sources` and `files` are hashes, and `encoder` is the job's own pretraining."""

    kind: str
    config: dict[str, Any]
    fingerprint: str
    folds: list[dict[str, Any]]
    split: list[dict[str, list[str]]]
    sources: list[str]
    files: dict[str, str]
    encoder: "JobInputs | None"


def had_inputs(
    job: JobInputs, record: Mapping[str, Any], config: dict[str, Any], folder: Path
) -> bool:
    """Whether a release's run, with this run.json and config.yaml, had the data, folds and starting
    weights of `job`. It stored only one hash of all those and its settings."""
    if "code" in record:
        return record["identity"] == _second_identity(job, config)
    if job.encoder is None:
        return record["identity"] == _first_identity(job, config)
    # The first release pretrained even on the people that a run left out.
    narrowed = job.config.get("exclude") or job.config.get("selection")
    return not narrowed and json.loads((folder / "split.json").read_bytes()) == job.split


def same_channel_order(record: Mapping[str, Any], notes: Sequence[str]) -> bool:
    """Whether a release's run named P-ADIC's channels as these `notes` do. Only its own say."""
    said = r"P-ADIC stores no channel names; they are taken to be ((?:\w+ ){18}\w+)"
    then, now = (re.findall(said, " ".join(texts)) for texts in (record.get("notes", ()), notes))
    return not (then and now) or then == now


def fold_seeds(seed: int, n_folds: int) -> list[int]:
    return [seed + 1000 * position for position in range(n_folds)]


def resume_stamp(job: JobInputs, position: int, model: dict[str, Any]) -> str:
    """What both releases wrote into a resume point to name its fold."""
    objective, window = job.config.get("objective"), job.config["data"]["window"]
    network = [model, objective, window, _sources(job, model)]
    return digest([network, job.fingerprint, job.folds[position]])


def _first_identity(job: JobInputs, config: dict[str, Any]) -> str:
    values = {key: value for key, value in config.items() if key not in _NOT_SETTINGS}
    windowing = _facts()["options"][job.kind]["data"].keys() - {"fixed_groups"}
    values["data"] = {key: config["data"][key] for key in windowing}
    values["trainer"] = {k: v for k, v in config["trainer"].items() if k not in _FIRST_HARDWARE}
    return digest([values, job.fingerprint, job.folds, job.sources])


def _second_identity(job: JobInputs, config: dict[str, Any]) -> str:
    defaults = _facts()["options"][job.kind]
    values = {key: value for key, value in (defaults | config).items() if key not in _NOT_SETTINGS}
    values |= {key: block | values[key] for key, block in defaults.items() if type(block) is dict}
    values["data"] = {key: values["data"][key] for key in defaults["data"]}
    ignored = (*_SECOND_HARDWARE, *_SECOND_DISPLAY)
    values["trainer"] = {k: v for k, v in values["trainer"].items() if k not in ignored}
    sources = _sources(job, config["model"])
    return digest([one_spelling(values), job.fingerprint, job.folds, sources, job.files])


def _sources(job: JobInputs, model: dict[str, Any]) -> list[str]:
    """A job's own pretraining was stood for by its identity, here without later options."""
    if (encoder := job.encoder) is None:
        return job.sources
    # A model's file may set `select`, which pretraining does not use and that release counted.
    config = {key: value for key, value in encoder.config.items() if key == "select"}
    config["model"] = model
    for key, block in _facts()["options"]["pretrain"].items():
        if key != "model" and (value := encoder.config.get(key)) is not None:
            typed = isinstance(block, dict) and block
            config[key] = {k: v for k, v in value.items() if k in block} if typed else value
    return [_second_identity(encoder, config)] * len(job.folds)


# Reports and predictions


def is_first_release(record: Mapping[str, Any], code: Sequence[Mapping[str, str]]) -> bool:
    """Whether the first release wrote this run.json. It recorded versions, but no `code`."""
    return "versions" in record and not code


def release_order(record: Mapping[str, Any]) -> tuple[Any, ...]:
    """Sorts run.json records by the release that wrote them."""
    version = re.findall(r"\d+", str(record.get("versions", {}).get("eegad")))
    return "code" in record, "job" in record, [int(number) for number in version]


def with_first_release_note(notes: list[str]) -> list[str]:
    """A first-release run's notes, with a word on its code unless they have one already."""
    return notes if any(FIRST_RELEASE in note for note in notes) else [*notes, _REPORT_NOTE]


def with_added_options(
    config: Mapping[str, Any], defaults: Mapping[str, Any], later: Sequence[Mapping[str, Any]]
) -> dict[str, Any]:
    """An older config with the `defaults` of the options added since, which keep what it
    did. Only the options that a `later` config has are added."""
    filled = dict(config)
    for key, default in defaults.items():
        theirs = [other[key] for other in later if isinstance(other, Mapping) and key in other]
        if key not in config and theirs:
            filled[key] = default
        elif isinstance(default, Mapping) and isinstance(config.get(key), Mapping):
            filled[key] = with_added_options(config[key], default, theirs)
    return filled


def positive_class(classes: Sequence[str]) -> str:
    """The class that a fold's sensitivity is about, if the fold does not say."""
    return next(name for name in ("AD", "DEM", *reversed(classes)) if name in set(classes) - {"HC"})


def unrecorded_state(datasets: Set[str]) -> str | None:
    """The state of the eyes in training, for a checkpoint from before they recorded it."""
    closed = {"adftd", "brainlat", "apava", "reeg_srm"}
    return "closed" if datasets and datasets <= closed else None
