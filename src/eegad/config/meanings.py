"""What each option means, from the comments in the YAML files: for `--help` and the manual."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.types import RunMode
from omegaconf import OmegaConf

from eegad.config.composition import search_own_configs
from eegad.config.folders import CONF

# Options that many files define alike. A comment in one of those files adds to the meaning.
_SHARED = {
    "model.name": "the model's name in reports",
    "model._target_": "the class that builds the model",
    "model.n_layers": "the number of layers",
    "model.d_model": "the width of each layer",
    "model.d_ff": "the width of the feed-forward blocks",
    "model.n_heads": "the number of attention heads",
    "model.dropout": "the dropout rate",
    "model.augmentations": "the model's own changes to its training windows",
    "model.normalize": "`channel` z-scores each channel, `window` uses one SD for all, and "
    "`none` keeps µV",
    "model.weights": "the pretrained weights, on the Hugging Face Hub or in a local file; null "
    "starts from random weights",
    "objective.name": "the objective's name in reports",
    "objective._target_": "the class that computes the loss",
    "objective.temperature": "the temperature of the contrastive loss",
    "objective.sample_weight": "the weight of the loss between two views of one window",
    "objective.subject_weight": "the weight of the loss between windows of one person",
    "objective.d_hidden": "the width of the projection head's hidden layer",
    "objective.d_projection": "the width of the projection head's output",
    "objective.dropout": "the projection head's dropout rate",
    "data.name": "the dataset's name in reports and in the cache",
    "data.reader": "the function that lists the dataset's recordings",
    "data.source": "where to get the files, and what the folder should hold",
    "data.done": "the steps that the publisher has done, which eegad does not repeat",
    "data.published": "the published counts, per class or of all `subjects`; others get a note",
    "data.fixed": "the validation and test people of split=published",
    "split.name": "the kind of split",
    "split.cuts": "the shares of each class at which training and then validation end",
    "split.validation": "the share of the remaining people that validates; 0 trains on them all",
    "split.train_share": "the share of each class's training people to use, for a learning curve",
    "select": "when supervised training stops, and which weights it keeps",
    "logger.name": "the kind of logger",
}


@dataclass(frozen=True)
class Option:
    key: str
    value: str | None  #: As an override would give it. None for a block of options.
    meaning: str


def described(
    top: str, overrides: Sequence[str] = (), folder: Path | str = CONF, resolve: bool = False
) -> list[Option]:
    """Every option of the config `top` under these overrides, with the comment of the first file
    that explains it. Later files' comments are about their own values."""
    search_own_configs()
    with hydra.initialize_config_dir(str(folder), version_base="1.3"):
        values: Any = OmegaConf.to_container(hydra.compose(top, list(overrides)), resolve=resolve)
        loader: Any = GlobalHydra.instance().config_loader()
        folders = [Path(each.path) for each in loader.get_sources() if each.scheme() == "file"]
        entries = loader.compute_defaults_list(top, list(overrides), RunMode.RUN).defaults
    meanings: dict[str, str] = {}
    for entry in entries:
        paths = (each / f"{entry.config_path.removesuffix('.yaml')}.yaml" for each in folders)
        if path := next(filter(Path.is_file, paths), None):
            meanings = comments(path, entry.package) | meanings
    for key, shared in _SHARED.items():
        meanings[key] = "; ".join(filter(None, [shared, meanings.get(key)]))
    return list(_options(values, meanings, ""))


def header(path: Path) -> list[str]:
    """The lines of the comment with which a file begins."""
    lines = re.match(r"(?:#.*\n)*", path.read_text("utf-8"))
    assert lines
    return [line[1:].strip() for line in lines[0].splitlines() if "@package" not in line]


def comments(path: Path, package: str = "") -> dict[str, str]:
    """Each key's comment: the one at the end of its line, or else the lines just above it."""
    text = path.read_text("utf-8")
    lines, found = text.splitlines(), {}
    for key, row, ends_at in _keys(yaml.compose(text, yaml.SafeLoader), package and f"{package}."):
        first = row
        while first and lines[first - 1].lstrip().startswith("#"):
            first -= 1
        above = [line.strip("# ") for line in lines[first:row]] if first else []  # not the header
        if comment := lines[row][ends_at:].partition(" #")[2].strip() or " ".join(above):
            found[key] = comment
    return found


def _keys(node: yaml.Node | None, prefix: str) -> Iterator[tuple[str, int, int]]:
    """Each dotted key, its line, and the column after which a `#` starts a comment."""
    if isinstance(node, yaml.MappingNode) and not node.flow_style:
        for key, value in node.value:
            last = value if value.end_mark.line == key.start_mark.line else key
            yield f"{prefix}{key.value}", key.start_mark.line, last.end_mark.column
            yield from _keys(value, f"{prefix}{key.value}.")


def _options(
    values: Mapping[str, Any], meanings: Mapping[str, str], prefix: str
) -> Iterator[Option]:
    """A mapping is one value, as `data.labels` is, unless options within it are explained."""

    def is_block(name: str) -> bool:
        inner = any(key.startswith(f"{prefix}{name}.") for key in meanings)
        return inner and isinstance(values[name], Mapping)

    for name in sorted(values, key=is_block):
        key = f"{prefix}{name}"
        if not is_block(name):
            yield Option(key, _typed(values[name]), meanings.get(key, ""))
            continue
        if key in meanings:
            yield Option(key, None, meanings[key])
        yield from _options(values[name], meanings, f"{key}.")


def _typed(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_typed(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(_typed, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return str(value)
