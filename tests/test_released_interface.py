"""What the first release offered still works. `stored/1/interface.json` was read from that release;
never change it. In its arguments, `?` marks one with a default and `*` a keyword-only one."""

import inspect
import re
from functools import reduce
from pathlib import Path

import pytest
from hydra.utils import get_object

from eegad import _moved, cli
from eegad.entry import CONF, compose
from eegad.files import read_json

RELEASED = read_json(Path(__file__).parent / "stored/1/interface.json")


@pytest.mark.parametrize(("name", "arguments"), RELEASED["names"].items(), ids=RELEASED["names"])
def test_each_name_imports_and_takes_its_arguments(name, arguments):
    found = get_object(name)
    if arguments is None:
        return
    signature, old = inspect.signature(found), arguments.split()
    positional = [word.rstrip("?") for word in old if not word.startswith("*")]
    assert list(signature.parameters)[: len(positional)] == positional
    signature.bind(**{word.strip("*?"): None for word in old})
    signature.bind(**{word.strip("*?"): None for word in old if not word.endswith("?")})


@pytest.mark.parametrize("module", _moved.MODULES)
def test_each_moved_module_imports_where_it_was(module):
    assert get_object(module).__name__ == module


@pytest.mark.parametrize(
    ("command", "keys"), RELEASED["config_keys"].items(), ids=RELEASED["config_keys"]
)
def test_each_config_has_its_keys(command, keys):
    name, *overrides = command.split()
    config = compose(name, overrides)
    for key in keys.split():
        *blocks, last = key.split(".")
        assert last in reduce(dict.get, blocks, config), key


def test_each_experiment_variant_and_trainer_is_there():
    names = RELEASED["config_files"].split()
    assert [name for name in names if not (CONF / f"{name}.yaml").exists()] == []


@pytest.mark.parametrize(("command", "flags"), RELEASED["flags"].items(), ids=RELEASED["flags"])
def test_each_command_has_its_flags(command, flags, capsys):
    with pytest.raises(SystemExit, match="0"):
        cli.main([command, "--help"])
    assert set(flags.split()) <= set(re.findall(r"--[a-z][\w-]*", capsys.readouterr().out))
