"""What each release offered still works. `stored/<release>/interface.json` was read from it; never
change one. In its arguments, `?` marks one with a default and `*` a keyword-only one."""

import inspect
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib import import_module
from itertools import zip_longest
from pathlib import Path
from pkgutil import resolve_name

import grimp
import pytest

from eegad import cli
from eegad.config.composition import compose_unchecked
from eegad.entry import CONF
from eegad.provenance import releases
from eegad.storage.files import read_json

STORED = Path(__file__).parents[1] / "stored"
RELEASES = {path.parent.name: read_json(path) for path in sorted(STORED.glob("*/interface.json"))}


def of_all_releases(part):
    """The words that any release lists under each key of this part."""
    words = defaultdict(set)
    for release in RELEASES.values():
        for key, text in release[part].items():
            words[key] |= set(text.split())
    return words


def failures(check, cases):
    """Every case that fails, with why, so that one run shows them all."""
    found = []
    for case in cases:
        try:
            check(*case)
        except Exception as error:
            found.append(f"{case[0]}: {error!r}")
    return "\n".join(found)


def takes_its_arguments(name, arguments):
    found = resolve_name(name)
    if arguments is None:
        return
    signature, old = inspect.signature(found), arguments.split()
    positional = [word.rstrip("?") for word in old if not word.startswith("*")]
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(*positional, **{word.strip("*?"): None for word in old[len(positional) :]})
    signature.bind(**{word.strip("*?"): None for word in old})
    signature.bind(**{word.strip("*?"): None for word in old if not word.endswith("?")})


def has_its_keys(command, keys):
    name, *overrides = command.split()
    assert keys - set(dotted(compose_unchecked(name, overrides))) == set()


def combined(commands):
    """Composing is slow, so one config takes a choice from each group that fills its own block."""
    groups = defaultdict(list)
    for command, keys in commands.items():
        if choice := re.fullmatch(r"train ((data|model|split|logger|trainer)=\S+)", command):
            groups[choice[2]].append((choice[1], keys))
        else:
            yield command, keys
    for choices in zip_longest(*groups.values(), fillvalue=("", set())):
        overrides, keys = zip(*choices, strict=True)
        yield " ".join(["train", *overrides]), set().union(*keys)


def dotted(config, prefix=""):
    for key, value in config.items():
        yield f"{prefix}{key}"
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")


@pytest.mark.parametrize("release", RELEASES)
def test_each_name_imports_and_takes_its_arguments(release):
    failed = failures(takes_its_arguments, RELEASES[release]["names"].items())
    assert not failed, failed


def test_each_module_imports_where_it_was():
    names = {name for release in RELEASES.values() for name in release.get("modules", ())}
    assert names
    failed = failures(import_module, [(name,) for name in sorted(names)])
    assert not failed, failed


def test_a_name_that_moved_or_was_renamed_is_found_in_its_old_module():
    moved = read_json(Path(releases.__file__).with_suffix(".json"))["moved"]
    names = {old: new for old, new in moved.items() if ":" in old}
    assert [old for old, new in names.items() if resolve_name(old) is not resolve_name(new)] == []


def test_no_import_circle_hides_in_a_function_or_an_annotation():
    graph = grimp.build_graph("eegad", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)


def test_plugins_are_found_in_the_released_group_of_entry_points():
    assert resolve_name("eegad.plugins:GROUP") == "eegad.plugins"


def test_each_config_has_its_keys():
    failed = failures(has_its_keys, combined(of_all_releases("config_keys")))
    assert not failed, failed


@pytest.mark.parametrize("release", RELEASES)
def test_each_config_file_is_there(release):
    names = RELEASES[release]["config_files"].split()
    assert [name for name in names if not (CONF / f"{name}.yaml").exists()] == []


@pytest.mark.parametrize("command", of_all_releases("flags"))
def test_each_command_has_its_flags(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main([command, "--help"])
    shown = re.findall(r"(?<![\w-])--?[a-z][\w-]*", capsys.readouterr().out)
    assert of_all_releases("flags")[command] <= set(shown)
