"""How `interface.json` was made, at the top of a checkout of commit 1a662b6:
`python pin_interface.py OUT`."""

import ast
import inspect
import io
import json
import re
import sys
from contextlib import redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

from eegad import _moved, cli
from eegad.entry import CONF, compose
from eegad.models.base import Classifier

COMMANDS = ("train", "pretrain", "evaluate checkpoint=x", "prepare", "audit", "channels")
GROUPS = ("data", "model", "split", "logger", "trainer", "callbacks", "variant", "experiment")


def modules():
    paths = (path.relative_to("src").with_suffix("") for path in Path("src").rglob("*.py"))
    names = {".".join(p.parts).removesuffix(".__init__") for p in paths if p.name != "__main__"}
    return sorted(names | set(_moved.MODULES))


def mentioned():
    """Each dotted path in the manual, the notebooks and the configs, and what they import."""
    patterns = ("README.md", "docs/**/*.md", "notebooks/*.ipynb", "conf/**/*.yaml")
    for path in (path for pattern in patterns for path in Path().glob(pattern)):
        text = path.read_text()
        if path.suffix == ".ipynb":
            text = "\n".join("".join(cell["source"]) for cell in json.loads(text)["cells"])
        yield from re.findall(r"(?<![\w/.-])eegad(?:\.[A-Za-z_]\w*)+", text)
        for module, names in re.findall(r"from (eegad[\w.]*) import (\([^)]+|[\w, ]+)", text):
            yield from (f"{module}.{name}" for name in re.findall(r"(?<!as )\b\w+", names))
        for name in re.findall(r"^::: (\S+)", text, re.MULTILINE):
            if inspect.ismodule(module := resolve_name(name)):
                yield from defined_in(module)


def defined_in(module):
    for node in ast.parse(inspect.getsource(module)).body:
        targets = [target.id for target in getattr(node, "targets", ())]
        for name in (getattr(node, "name", "_"), *targets):
            if not name.startswith("_"):
                yield f"{module.__name__}.{name}"


def exported(module):
    """A package's own names, and the classes that a checkpoint can name."""
    if hasattr(module, "__path__"):
        yield from defined_in(module)
        yield from (f"{module.__name__}.{name}" for name in getattr(module, "__all__", ()))
    for name, value in list(vars(module).items()):
        model = inspect.isclass(value) and issubclass(value, Classifier)
        if model and value.__module__ == module.__name__:
            yield f"{module.__name__}.{name}"


def arguments(value):
    if not (inspect.isfunction(value) or inspect.isclass(value) or inspect.ismethod(value)):
        return None
    with suppress(ValueError):
        return " ".join(
            "*" * (p.kind == p.KEYWORD_ONLY) + p.name + "?" * (p.default is not p.empty)
            for p in inspect.signature(value).parameters.values()
            if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
        )
    return None


def members(name, cls, offered):
    """Public methods and properties, each at the first offered class that has it. A library's
    hooks are left out, and so are fields, which are among the arguments."""
    above = [b for b in cls.__mro__[1:] if b in offered or not b.__module__.startswith("eegad")]
    for key in dir(cls):
        inherited = any(hasattr(base, key) for base in above)
        inherited &= not (key == "forward" and key in vars(cls))
        field = key in getattr(cls, "__dataclass_fields__", ())
        if not (key.startswith("_") or inherited or field):
            yield f"{name}.{key}", arguments(getattr(cls, key))


def names(all_modules):
    wanted = {*mentioned(), *(f"eegad.{command}.main" for command in cli.COMMANDS)}
    wanted |= {name for module in all_modules for name in exported(import_module(module))}
    wanted |= {"eegad.cli.main", *(f"eegad.entry.{n}" for n in resolve_name("eegad.entry").__all__)}
    found = {}
    for name in sorted(wanted):
        try:
            found[name] = resolve_name(name)
        except (ImportError, AttributeError):
            print("not a name:", name)
    classes = {value: name for name, value in found.items() if inspect.isclass(value)}
    pins = {name: arguments(value) for name, value in found.items()}
    for cls, name in classes.items():
        pins |= members(name, cls, classes)
    return dict(sorted(pins.items()))


def keys(config, prefix=""):
    for key, value in config.items():
        if isinstance(value, dict) and value:
            yield from keys(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}"


def config_keys():
    """All keys of each command. For a choice, those of its group and those that it adds."""
    found = {line: set(keys(compose(line.split()[0], line.split()[1:]))) for line in COMMANDS}
    for command, group in (*(("train", group) for group in GROUPS), ("pretrain", "objective")):
        for path in sorted((CONF / group).rglob("[!_]*.yaml")):
            choice = path.relative_to(CONF / group).with_suffix("").as_posix()
            used = "pretrain" if choice.startswith("pretrain") else command
            try:
                own = set(keys(compose(used, [f"{group}={choice}"])))
            except Exception as error:
                print("does not compose alone:", group, choice, error)
                continue
            own = {key for key in own if key not in found[used] or key.startswith(f"{group}.")}
            if own:
                found[f"{used} {group}={choice}"] = own
    return {line: " ".join(sorted(own)) for line, own in found.items()}


def flags(command):
    with redirect_stdout(io.StringIO()) as shown, suppress(SystemExit):
        cli.main([command, "--help"])
    return " ".join(sorted(set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", shown.getvalue()))))


if __name__ == "__main__":
    files = (path.relative_to(CONF).with_suffix("").as_posix() for path in CONF.rglob("*.yaml"))
    pins = {
        "names": names(modules()),
        "modules": modules(),
        "config_keys": config_keys(),
        "config_files": " ".join(sorted(files)),
        "flags": {command: flags(command) for command in cli.COMMANDS},
    }
    Path(sys.argv[1], "interface.json").write_text(json.dumps(pins, indent=1) + "\n")
