"""The options that were asked for and would do nothing. Each stops the job or gets a note."""

import logging
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import yaml

from eegad.config import control_runs, jobs
from eegad.config.applicability import RULES, STEP_RULES, Job, Rule
from eegad.config.blocks import DataSettings
from eegad.config.folders import CONF, config_file, dataset_config
from eegad.config.incidental import is_among
from eegad.config.overrides import parse
from eegad.config.schema import nearest
from eegad.errors import EegadError, suggestion

log = logging.getLogger(__name__)

#: The key under which a composed config carries its notes to the report, if it has any.
NOTES = "option_notes"
# Options of any dataset that not every dataset's file names.
_OF_ANY_DATASET = ("reader", "source", "published", "fixed", "simulated")
_ONLY_IN_SWEEPS = ("hydra.sweep", "hydra.sweeper", "hydra.launcher", "hydra/launcher")


@dataclass
class Request:
    """What the user asked for, by dotted key, apart from what eegad's own files say.

    `typed` comes from overrides, and `filed` from the user's YAML files, which serve many jobs and
    so get notes. `swept` has several values. `text` is where interpolations may stand.
    """

    typed: set[str] = field(default_factory=set)
    filed: set[str] = field(default_factory=set)
    swept: Collection[str] = ()
    text: str = ""
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, overrides: Sequence[str], swept: Collection[str] = ()) -> "Request":
        given = [o for o in parse(overrides) if not (o.is_delete() or o.is_sweep_override())]
        typed = {key for o in given for key in leaves({o.key_or_group: o.value()})}
        text = " ".join(overrides).replace("\\", "")  # a sweep hands on `${a}` as `$\{a\}`
        return cls(typed, swept=swept, text=text)


class Finding(NamedTuple):
    """`verdict` goes on from the key, as in "has no effect"."""

    key: str
    verdict: str
    why: str
    stops: bool


def check(command: str, config: Mapping[str, Any], request: Request) -> list[str]:
    """Stop at an option without effect. Warn of those that may pass, and return the warnings."""
    found = review(command, config, request)
    if config.get("allow_unused") is not True and (stopping := [f for f in found if f.stops]):
        way_out = "Correct or remove it. With allow_unused=true it only gets a note in the report."
        raise EegadError("\n".join([*_sentences(stopping), way_out]))
    notes = [*_sentences(found), *request.notes]
    for note in notes:
        log.warning("Warning: %s", note)
    return notes


def review(command: str, config: Mapping[str, Any], request: Request) -> list[Finding]:
    """The first finding on each option."""
    job, found = Job(command, leaves(config)), dict[str, Finding]()
    for finding in (*_unknown(job, request), *_idle(job, request), *_elsewhere(job, request)):
        found.setdefault(finding.key, finding)
    return list(found.values())


def notes_without_steps(config: Mapping[str, Any], overrides: Sequence[str]) -> list[str]:
    """For a model that took no gradient steps, where only its class could tell that."""
    job = Job("train", leaves(config))
    if any(rule.when(job) for rule in STEP_RULES):
        return []
    keys = sorted({override.partition("=")[0].lstrip("+") for override in overrides})
    return _sentences(
        Finding(key, "has no effect", _reason(rule, job), False)
        for rule in STEP_RULES
        for key in keys
        if _covers(rule, key) and not _is_off(job[key])
    )


def leaves(values: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Each value by its dotted key. An empty block counts as a value."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        nested = isinstance(value, Mapping) and value
        flat |= leaves(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


def _sentences(findings: Iterable[Finding]) -> list[str]:
    """One for all the options with the same reason."""
    alike = defaultdict(list)
    for finding in findings:
        alike[finding.verdict, finding.why].append(finding.key)
    sentences = []
    for (verdict, why), (*others, last) in alike.items():
        if others:
            plural = verdict.replace("has ", "have ").replace("is ", "are ")
            plural = plural.replace("an option", "options")
            last, verdict = f"{', '.join(others)} and {last}", plural
        sentences.append(f"{last} {verdict}: {why}")
    return sentences


# Options that eegad does not know. The blocks with a schema refuse their own, and so do classes.


def _unknown(job: Job, request: Request) -> Iterator[Finding]:
    reader = None if job["data.datasets"] is not None else job["data.reader"]
    own_reader = reader is not None and reader not in _reader_options()
    of_reader = _reader_options().get(reader, _reader_options()[None] - {"datasets", "options"})
    of_others = set().union(*_reader_options().values()) - of_reader
    strangers = {key: name for key in job.values if (name := _stranger(job, key, of_reader))}
    known = [key for key in job.values if key not in strangers]
    known = list(dict.fromkeys([*(key.partition(".")[0] for key in known), *known]))
    for key, name in strangers.items():
        asked, hint = key in request.typed or key in request.filed, nearest(key, known)
        elsewhere = name.startswith("data.") and name.removeprefix("data.") in of_others
        of_recipe = not asked or "experiment" in request.typed
        if key not in request.typed and name in _top_level("train") | _top_level("pretrain"):
            if asked or name in request.typed:  # a model's file serves several commands
                yield Finding(name, "is not used", f"eegad {job.command} has no such block.", False)
        elif _is_referred_to(name, request.text + _recipes() * of_recipe):
            if asked:
                why = "only the options that refer to it with ${...} use it."
                yield Finding(key, "is not an option of eegad", why, False)
        elif own_reader and name.startswith("data."):
            if asked or not elsewhere:
                why = f"the reader {reader} alone decides what that does.{hint}"
                yield Finding(key, "is not an option of eegad", why, False)
        elif not elsewhere:
            why = f"eegad {job.command} has no such option.{hint}"
            yield Finding(key, "has no effect", why, True)
        elif asked and not _is_off(job[key]):
            if reader is None:
                hint = f" Did you mean data.options.DATASET.{key.removeprefix('data.')}?"
            why = f"the reader of data={job['data.name']} does not use it.{hint}"
            yield Finding(key, "has no effect", why, _stops(key, ["data"], request))


def _stranger(job: Job, key: str, of_reader: Collection[str]) -> str | None:
    """The start of a key, as far as its first part that is no option."""
    top, name, *_ = [*key.split("."), ""]
    if top not in _top_level(job.command):
        return top
    unknown = (top == "paths" and name != "cache") or (top == "data" and name not in of_reader)
    return f"{top}.{name}" if name and unknown else None


def _is_referred_to(name: str, text: str) -> bool:
    """By `${name}`, `${name.part}`, `${oc.select:name}` or, from nearby, `${.name}`."""
    ways = rf"{re.escape(name)}|\.+{re.escape(name.rpartition('.')[2])}"
    return bool(re.search(rf"\$\{{\s*([\w.]+:\s*)?({ways})(?![\w-])", text))


@cache
def _top_level(command: str) -> frozenset[str]:
    content = yaml.safe_load((CONF / f"{command}.yaml").read_bytes())
    names = set()
    for entry in content.pop("defaults", ()):
        if isinstance(entry, dict):
            names |= {group.split()[-1] for group in entry}
        elif entry != "_self_":
            names |= _top_level(entry)
    schema = getattr(jobs, f"{command.title()}Settings", jobs.CommandSettings)
    names |= {control_runs.KEY} if command == "train" else set()
    return frozenset({*names, *content, *schema.model_fields})


@cache
def _reader_options() -> dict[str | None, set[str]]:
    """The options of each of eegad's readers, from its datasets' files. None is `data=multi`."""
    options: dict[str | None, set[str]]
    options = defaultdict(lambda: {*DataSettings.model_fields, *_OF_ANY_DATASET})
    for path in CONF.glob("data/[!_]*.yaml"):
        content = dataset_config(path.stem)
        if (reader := content.get("reader")) is None or reader.startswith("eegad."):
            options[reader] |= set(content)
    return dict(options)


@cache
def _recipes() -> str:
    """The text of the files in `conf/`, some of which keep variables."""
    return " ".join(path.read_text("utf-8") for path in CONF.rglob("*.yaml"))


# Options that this job does not use


def _idle(job: Job, request: Request) -> Iterator[Finding]:
    asked = [key for key in job.values if key in request.typed or key in request.filed]
    for rule in RULES:
        keys = [key for key in asked if _covers(rule, key)]
        for key in keys if keys and rule.when(job) else ():
            passes_on = _is_referred_to(key, request.text)
            insists = key in request.swept or (rule.shared and key in request.typed)
            if not passes_on and (insists or not _is_off(job[key])):
                stops = not rule.shared and _stops(key, rule.depends.split(), request)
                yield Finding(key, "has no effect", _reason(rule, job), stops)


def _covers(rule: Rule, key: str) -> bool:
    return is_among(key, tuple(rule.options.split())) and not is_among(key, tuple(rule.but.split()))


def _reason(rule: Rule, job: Job) -> str:
    return re.sub(r"\{(.*?)\}", lambda option: str(job[option[1]]), rule.why)


def _is_off(value: Any) -> bool:
    """To turn off what is not there anyway is honoured."""
    return value is None or value is False or value in ([], {})


def _stops(key: str, depends: Sequence[str], request: Request) -> bool:
    """Not in a sweep whose other jobs may use the option. A group decides as a whole, so `data`
    stands for the choice of dataset, and not for each option below it."""
    deciding = {*depends, "experiment", "variant", *(f"{name}.name" for name in depends)}
    below = tuple(name for name in depends if "." in name or name in ("split", "probe"))
    others = (swept for swept in request.swept if swept != key)
    return key in request.typed and not any(k in deciding or is_among(k, below) for k in others)


def _in_dataset_file(name: str) -> Iterator[Finding]:
    """`data=multi` reads the files of its datasets itself, so their options are in no config."""
    content = dataset_config(name) if config_file("data", name) else {}
    known = _reader_options().get(content.get("reader", ""), content)
    for key in (key for key in content if key not in known):
        why = f"data/{name}.yaml sets it, and its reader does not use it.{suggestion(key, known)}"
        yield Finding(f"data.{key}", "has no effect", why, True)


def _elsewhere(job: Job, request: Request) -> Iterator[Finding]:
    """The options of each of several datasets, and those of a sweep in a single run."""
    lists = (job["data.datasets"], job["pretraining.datasets"])
    read = {str(name) for names in lists if isinstance(names, list) for name in names}
    yield from (finding for name in sorted(read) for finding in _in_dataset_file(name))
    for key in sorted(request.typed):
        if key.startswith("data.options.") and (name := key.split(".")[2]) not in read:
            yield Finding(key, "has no effect", f"{name} is not among data.datasets.", False)
        elif is_among(key, _ONLY_IN_SWEEPS):
            why = "this is a single run. Add -m for a sweep, or set hydra.run.dir."
            yield Finding(key, "has no effect", why, False)
