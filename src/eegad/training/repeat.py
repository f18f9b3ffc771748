"""Repeating someone's job or sweep from its folder, and saying what differs from theirs.

The folder is not trusted: it names no module that gets imported, and no place that gets written.
"""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from eegad.commandline.messages import explain
from eegad.config.composition import compose
from eegad.config.folders import CONF, choices
from eegad.config.incidental import BY_CONTENT, TRAINER_PLACEMENT, is_incidental
from eegad.config.jobs import check_config
from eegad.config.plugins import import_modules, is_asked_for
from eegad.errors import EegadError
from eegad.provenance.code import Code, name_files
from eegad.reporting.run import Run
from eegad.reporting.sweep.jobs import SEARCH_FILE, job_folders
from eegad.storage.files import read_csv, write_bytes
from eegad.training import job
from eegad.training.run_folder import library_versions

log = logging.getLogger(__name__)

_COMMANDS: dict[str, Any] = {"train": job.train, "pretrain": job.pretrain, "evaluate": job.evaluate}
_PLACE = re.compile(
    r"data(\.options\.\w+)?\.(root|manifest|preprocessing\.montage)|model\.(weights|position_bank)"
)
_NAMED_PEOPLE = 5


def repeat(source: Path, out: Path, overrides: Sequence[str], imports: Sequence[str]) -> None:
    """Run each job under `source` into the same place under `out`. One that fails does not stop
    the others."""
    source, out = source.expanduser().resolve(), out.expanduser().resolve()
    if out.is_relative_to(source) or source.is_relative_to(out):
        raise EegadError(
            f"--out {out} overlaps {source}, which is only read. Choose another folder."
        )
    theirs = _recorded_jobs(source)
    import_modules(imports)
    configs = [_config_here(run, overrides, imports) for run in theirs]
    for config, run in zip(configs, theirs, strict=True):
        _require_known_code(config, run.folder)
    for line in dict.fromkeys(_library_differences(run) for run in theirs):
        log.info("%s", line)

    single = [run.folder for run in theirs] == [source]
    for name in () if single else (SEARCH_FILE, "multirun.yaml"):  # how the settings were chosen
        if (source / name).is_file():
            write_bytes(out / name, (source / name).read_bytes())
    found, failed = [], []
    for config, run in zip(configs, theirs, strict=True):
        folder = out / run.folder.relative_to(source)
        invocation = job.Invocation(_typed(run, overrides), None if single else out.name)
        try:
            _COMMANDS[run.info["kind"]](config, folder, invocation)
        except Exception as error:
            if single:
                raise
            failed.append(folder.name)
            log.error("Job %s failed: %s", folder.name, explain(error) or repr(error))
        else:
            mine = Run.load(folder)
            found += [*_data_differences(run, mine), _code_differences(run, mine)]
            found += _score_differences(run, mine, "" if single else f" of job {folder.name}")
    log.info("\nCompared with %s:\n%s", source, "\n".join(f"  {s}" for s in dict.fromkeys(found)))
    if not single:
        log.info("For the nested estimate: eegad report %s", out)
    if failed:
        raise EegadError(f"{len(failed)} of {len(theirs)} jobs failed: {', '.join(failed)}.")


def _recorded_jobs(source: Path) -> list[Run]:
    folders = list(job_folders(source)) if source.is_dir() else []
    runs = [Run.load(folder) for folder in folders if (folder / "run.json").is_file()]
    runs = [run for run in runs if run.config and run.info.get("kind") in _COMMANDS]
    if not runs:
        raise EegadError(
            f"There is no job under {source} with a run.json and a config.yaml. Give the folder "
            "of a run or of a sweep."
        )
    if unrecorded := sorted(set(folders) - {run.folder for run in runs}):
        names = ", ".join(folder.name for folder in unrecorded)
        log.warning("These jobs recorded no settings, and are not repeated: %s.", names)
    return runs


def _config_here(run: Run, overrides: Sequence[str], imports: Sequence[str]) -> dict[str, Any]:
    """The recorded config, with this machine's places, hardware and logger."""
    pairs = [override.lstrip("+").partition("=") for override in overrides]
    for key, equals, _ in pairs:
        allowed = key in ("trainer", *BY_CONTENT) or is_incidental(key) or _PLACE.fullmatch(key)
        if not (equals and allowed) or key.startswith("hydra"):
            raise EegadError(
                f"{key} would make it another job. `eegad rerun` takes only places, such as "
                "data.root=DIR, and the hardware and logger. To change more, use `eegad train`."
            )
    config = deepcopy(run.config)
    local = [o for o, (key, _, _) in zip(overrides, pairs, strict=True) if _is_local(key)]
    dataset = [f"data={name}" for name in choices("data") if name == config["data"].get("name")]
    here = compose("train", [*dataset, *local])
    if dataset:  # with the options that have been added since
        config["data"] = here["data"] | config["data"]
    config["data"] |= {key: here["data"][key] for key in ("jobs", "workers")}
    theirs = {k: v for k, v in config.get("trainer", {}).items() if k not in TRAINER_PLACEMENT}
    placement = {k: v for k, v in here["trainer"].items() if k in TRAINER_PLACEMENT}
    config |= {"trainer": theirs | placement, "imports": list(imports)}
    config |= {key: here[key] for key in ("paths", "logger", "resume")}
    if (config.get("pretraining") or {}).get("objective"):
        config["pretrained"] = None  # it names their cache, and the job pretrains again
    if config.get("ckpt_path") and not Path(str(config["ckpt_path"])).expanduser().exists():
        log.warning("%s went on from a ckpt_path that is not here. It starts anew.", run.folder)
        config["ckpt_path"] = None
    for key, _, value in pairs:
        if not _is_local(key):
            _set_place(config, key, value.strip("'\""), run.folder)
    return config


def _is_local(key: str) -> bool:
    return key == "trainer" or (is_incidental(key) and key != "ckpt_path")


def _set_place(config: dict[str, Any], key: str, value: str, folder: Path) -> None:
    *blocks, name = key.split(".")
    block: Any = config
    for part in blocks:
        block = block.get(part) if isinstance(block, dict) else None
    if not isinstance(block, dict) or name not in block:
        raise EegadError(f"The job in {folder} has no {key}. See its config.yaml for what it has.")
    block[name] = value


def _require_known_code(config: Mapping[str, Any], folder: Path) -> None:
    """Refuse a config that names code which eegad's own configs do not, and the user has not."""
    for path in [*check_config(config).targets(), *_readers(config["data"])]:
        ours = re.fullmatch(r"eegad\.(models|callbacks|pretraining)(\.[a-z_0-9]+)*\.[A-Z]\w*", path)
        if not (ours or path in _shipped_readers() or is_asked_for(path)):
            module = path.rpartition(".")[0]
            raise EegadError(
                f"The job in {folder} needs {path}. A folder never makes eegad import or run "
                f"code: if you trust that module, add --import {module}."
            )


def _readers(values: Any) -> Iterator[str]:
    for key, value in values.items() if isinstance(values, Mapping) else ():
        yield from [str(value)] if key == "reader" and value else _readers(value)


@cache
def _shipped_readers() -> set[str]:
    configs = (yaml.safe_load(path.read_bytes()) for path in (CONF / "data").glob("*.yaml"))
    return {reader for config in configs for reader in _readers(config)}


def _typed(run: Run, overrides: Sequence[str]) -> list[str]:
    """The overrides that would start the repeated job here."""
    replaced = {override.lstrip("+").partition("=")[0] for override in overrides}
    keys = ((o, o.lstrip("+").partition("=")[0]) for o in map(str, run.info.get("overrides") or []))
    return [*(o for o, key in keys if key not in replaced and not _is_local(key)), *overrides]


def _library_differences(theirs: Run) -> str:
    then, now = theirs.info.get("versions") or {}, library_versions()
    changed = [
        f"{name} was {version} and is {now.get(name, 'not installed')}"
        for name, version in then.items()
        if now.get(name) != version
    ]
    return f"Libraries: {'; '.join(changed) or ('the same' if then else 'not recorded')}."


def _data_differences(theirs: Run, mine: Run) -> list[str]:
    if "data_fingerprint" not in theirs.info:
        return ["Data: not recorded."]
    if theirs.info["data_fingerprint"] == mine.info["data_fingerprint"]:
        same_folds = theirs.info.get("test_fingerprint") == mine.info["test_fingerprint"]
        return [f"Data: the same signals and labels, {'and' if same_folds else 'but other'} folds."]
    then, now = _labels(theirs), _labels(mine)
    groups = {
        "missing here": [name for name in then if name not in now],
        "new here": [name for name in now if then and name not in then],
        "labelled differently": [name for name in then if now.get(name, then[name]) != then[name]],
    }
    found = [
        f"Data: {len(names)} subjects are {what} "
        f"({', '.join(names[:_NAMED_PEOPLE])}{', ...' * (len(names) > _NAMED_PEOPLE)})."
        for what, names in groups.items()
        if names
    ]
    return found or ["Data: the recordings differ, or how they are read."]


def _labels(run: Run) -> dict[str, str]:
    path = run.folder / "people.csv"
    return {row["subject"]: row["label"] for row in read_csv(path)} if path.exists() else {}


def _code_differences(theirs: Run, mine: Run) -> str:
    then, now = Code.stored(theirs.info), Code.stored(mine.info)
    if then is None or now is None:
        return "Code: not recorded."
    changed = now.changed_since(then)
    return f"Code: {name_files(changed)} changed." if changed else "Code: the same."


def _score_differences(theirs: Run, mine: Run, which: str) -> list[str]:
    found = []
    if theirs.info.get("device") not in (None, mine.info.get("device")):
        found.append(f"Device: was {theirs.info['device']}, and is {mine.info.get('device')}.")
    if (key := "test/subject_f1") in theirs.metrics and key in mine.metrics:
        then = {d[:4]: d for d in theirs.decisions}
        pairs = [(then[d[:4]], d) for d in mine.decisions if d[:4] in then]
        other = sum(old.predicted != new.predicted for old, new in pairs)
        found.append(
            f"Subject F1{which}: was {theirs.metrics[key]:.3f}, and is {mine.metrics[key]:.3f}; "
            f"{other} of {len(pairs)} shared decisions differ."
        )
    return found
