"""Overrides as they were meant: paths and names stay text, and `+` may set a known option."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, OverrideType
from hydra.errors import HydraException, OverrideParseException
from omegaconf import DictConfig, OmegaConf

from eegad.errors import EegadError

_PATH_KEY = re.compile(r"(\+*[\w.]*(?:root|manifest|cache|dir|_path|pretrained|checkpoint))=(.+)")
_DATA_NAMES = (
    "name|datasets?|classes|positive|merge|labels?|missing_label|label_column|sexes|exclude|fixed"
    "|task|session|acquisition|run|pattern|derivatives|states?|drop_events|channel_order"
    r"|root|photic_root|manifest|text\.channels|preprocessing\.(channels|recorded_reference)"
)
#: The options that hold names or paths, with whatever lies below them.
_TEXT = re.compile(
    rf"(data(\.options\.[^.]+)?\.({_DATA_NAMES})|split\.(val|test)|exclude|subjects|selection"
    r"|(downstream|pretraining)\.(datasets|classes)|model\.picks"
    r"|logger\.(project|entity|group|tags|experiment_name))(\..*)?"
    r"|paths\.cache|hydra\.(run|sweep)\.dir|pretrained|checkpoint|ckpt_path"
)
# A quoted text, a bracket or separator, or a plain word with any interpolations in it.
_TOKEN = re.compile(
    r"""\s*'(?:\\.|[^'])*'|\s*"(?:\\.|[^"])*"|[][{}(),:]|(?:\$\{[^}]*\}|\\.|[^][{}(),:])+"""
)
_NOT_TEXT = re.compile(r"[-+]?([\d_.]+(e[-+]?[\d_]+)?|inf)|nan|true|false", re.I)
_SHORT = re.compile(r"[-+]?[\w.][\w.:+-]*(?<!:)")


def parse(overrides: Sequence[str]) -> list[Override]:
    return OverridesParser.create().parse_overrides(list(overrides))


def as_meant(argument: str, groups: Sequence[str] = ()) -> str:
    """An override in the form that gives what was typed. `groups` are chosen without a `+`."""
    key, equals, value = quote_path(argument).partition("=")
    key = key.lstrip("+") if key.lstrip("+") in groups else key
    return key + equals + "".join(_with_names_quoted(key.lstrip("+~"), value))


def quote_path(argument: str) -> str:
    """Quote a path with accents or brackets, which Hydra's grammar would refuse."""
    if match := _PATH_KEY.fullmatch(argument):
        try:
            parse([argument])
        except (OverrideParseException, HydraException):
            escaped = match[2].replace("'", r"\'")
            return f"{match[1]}='{escaped}'"
    return argument


def _with_names_quoted(key: str, value: str) -> Iterator[str]:
    """The pieces of a value. Hydra would read the subject `1_1` as 11, and `1e3` as 1000.0."""
    tokens = _TOKEN.findall(value)
    inside: list[str] = []  # for each open brace, the key whose value is being read
    for before, token, after in zip(["", *tokens], tokens, [*tokens[1:], ""], strict=False):
        word, option = token.strip(), ".".join([key, *filter(None, inside)])
        if token == "{":
            inside.append("")
        elif token == "}":
            inside = inside[:-1]
        elif inside and after == ":" and before in "{,":
            inside[-1], block = word, ".".join([key, *inside[:-1]])
            read = _read_as(word) if _TEXT.fullmatch(block) else word
            if str(read).lower() != word.lower():
                raise EegadError(
                    f"Hydra reads the name {word} in {block} as {read}, and takes no quotes there. "
                    f"Write +{block}.{word}=VALUE, or set {block} in a YAML file with '{word}'."
                )
        elif ":" not in (after, "" if inside else before) and _TEXT.fullmatch(option):
            read = _read_as(word)
            switched_off = read is False and word == value and not key.endswith("positive")
            if not (isinstance(read, str) or switched_off or _is_plain_number(read, word)):
                token = f"'{word}'"
        yield token


def _read_as(word: str) -> Any:
    return parse([f"key={word}"])[0].value() if _NOT_TEXT.fullmatch(word) else word


def _is_plain_number(read: Any, word: str) -> bool:
    return type(read) is int and str(read) == word


def check_names_in(path: Path, package: str) -> None:
    """Refuse a YAML file in which a name would be read as something else, as `010` is as 8."""

    def check(node: Any, key: str) -> None:
        if isinstance(node, yaml.MappingNode):
            for name, value in node.value:
                check(name, key)
                check(value, f"{key}.{name.value}".lstrip("."))
        elif isinstance(node, yaml.SequenceNode):
            for item in node.value:
                check(item, key)
        elif node and not node.style and _TEXT.fullmatch(key) and _SHORT.fullmatch(node.value):
            read, typed = OmegaConf.create(f"key: {node.value}").key, node.value.lower()
            padded = key.endswith(("run", "session")) and typed.lstrip("0") == str(read)
            if isinstance(read, int | float) and str(read).lower() != typed and not padded:
                raise EegadError(
                    f"{path}, line {node.start_mark.line + 1}: YAML reads {node.value} in {key} as "
                    f"{read}. Write '{node.value}', with the quotes."
                )

    check(yaml.compose(path.read_text("utf-8"), yaml.SafeLoader), package)


_apply = ConfigLoaderImpl._apply_overrides_to_config


def _add_or_set(overrides: list[Override], cfg: DictConfig) -> None:
    """A command that adds an option must keep working once a release has put it in `conf/`.

    It is done here, and not by writing `++`, so that it covers the sweeps in YAML files, and leaves
    the recorded overrides and the folders that are named after them as they were.
    """
    if {"paths", "imports", "data"} <= set(cfg):  # not another app's config
        forced = OverrideType.FORCE_ADD
        overrides = [replace(o, type=forced) if o.is_add() else o for o in overrides]
    _apply(overrides, cfg)


ConfigLoaderImpl._apply_overrides_to_config = staticmethod(_add_or_set)  # type: ignore[method-assign]
