"""The manual's reference, generated from `conf/` and the code. Each public function fills the
placeholder of its name in `docs/reference/`."""

import argparse
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout, suppress
from importlib import import_module
from unittest import mock

import torch
import yaml

from eegad import cli
from eegad.config.composition import compose, groups
from eegad.config.folders import CONF, choices, dataset_config
from eegad.config.meanings import Option, described, header
from eegad.datasets.electrodes import STANDARD
from eegad.models.base import SignalClassifier
from eegad.reporting.paper.references import entries
from eegad.training.components import build_model

_SYSTEMS = ("adformer", "lead", "lead2", "mtdnet", "dtca")
_CHOICES = ("split", "trainer", "logger", "objective", "variant", "debug", "experiment")


def models() -> str:
    names = sorted(choices("model"), key=lambda name: name not in _SYSTEMS)
    rows, sections = [], []
    for name in names:
        config = compose("train", [f"model={name}"])
        reads, size, recipe = _model_facts(config)
        summary = _about("model", name).partition(". ")[0].rstrip(".")
        rows.append([f"[`{name}`](#{name})", summary, reads, size])
        facts = {"Paper": _papers("model", name), "Input": reads, "Parameters": size}
        options = [o for o in described("train", [f"model={name}"]) if o.key.startswith("model.")]
        sections += [
            f"### {name}",
            _about("model", name),
            _facts(facts | {"Recipe": recipe}),
            _options(o for o in options if o.key not in ("model.name", "model._target_")),
        ]
    overview = _table(["`model=`", "What it is", "Input", "Parameters"], rows)
    return "\n\n".join([overview, "## Each model", *sections])


def _model_facts(config: dict) -> tuple[str, str, str]:
    """What it reads, its size, and how it is trained."""
    data, optim, select = config["data"], config["optim"], config["select"]
    window = f"{data['window']:g} s at {data['preprocessing']['sfreq']:g} Hz"
    window = window.replace(" ", "&nbsp;")
    size, reads = "those of your network", window
    if "network" not in config["model"]:
        config["model"] |= {"weights": None} if "weights" in config["model"] else {}
        with torch.no_grad():
            model = build_model(config, STANDARD, data["preprocessing"]["sfreq"], 2)
        reads = window if isinstance(model, SignalClassifier) else f"features of {window}"
        reads = "age and sex" if "inputs" in config["model"] else reads
        if not any(weight.requires_grad for weight in model.parameters()):
            return reads, "set by its fit", f"one fit without epochs; {config['vote']['rule']} vote"
        size = f"{model.size():,}"
    steps = [
        f"`{optim['optimizer']}` at {optim['lr']:g} with a {optim['schedule']} schedule",
        f"batches of {data['batch_size']} at overlap {data['overlap']:g}",
        f"{config['trainer']['max_epochs']} epochs",
        select["patience"] and f"early stopping after {select['patience']} without a gain",
        config["callbacks"]["swa"] and "weight averaging",
        f"the {select['weights']} weights are tested",
    ]
    return reads, size, "; ".join(filter(None, steps)).replace("a exp", "an exp")


def datasets() -> str:
    rows, sections, others = [], [], []
    for name in choices("data"):
        config, (about, fields) = dataset_config(name), _dataset_header(name)
        link = f"[`{name}`](#{name})"
        own = yaml.safe_load((CONF / "data" / f"{name}.yaml").read_bytes())
        options = _options(
            option for option in described("prepare", [f"data={name}"]) if _is_own(option.key, own)
        )
        source = config.get("source") or {}
        if "Credit" not in fields:
            others += [
                f"### {name}",
                about,
                _facts({"Layout": _code(source.get("layout"))}),
                options,
            ]
            continue
        people = ", ".join(f"{n:,} {label}" for label, n in config["published"].items())
        people = people.replace("subjects", "in all")
        access = fields.get("Access") or f"downloaded by eegad, {source['size']}"
        rows.append([link, people, access, fields["Credit"], fields["Licence"]])
        facts = {
            "Get it": re.sub(r"https://\S+", r"<\g<0>>", source.get("url", "")),
            "Cite": _papers("data", name),
            "Layout": _code(source["layout"]),
            "Tested on": fields["Tested on"],
        }
        sections += [f"### {name}", f"{about} {fields.get('Notes', '')}", _facts(facts), options]
    overview = _table(["`data=`", "Subjects", "Access", "Credit", "Licence"], rows)
    parts = [overview, "## Readers for any cohort", *others, "## Published datasets", *sections]
    return "\n\n".join(parts)


def _is_own(key: str, own: dict) -> bool:
    """Whether the dataset's own file sets this option, and a user might."""
    top, *path = key.split(".")
    if top != "data" or path[0] in ("name", "reader", "source", "published", "fixed"):
        return False
    return path[0] in own and (len(path) == 1 or path[1] in own[path[0]])


def _dataset_header(name: str) -> tuple[str, dict[str, str]]:
    """A published dataset's file begins with a description, and then `Credit:` and the like."""
    text = "\n".join(header(CONF / "data" / f"{name}.yaml"))
    parts = re.split(r"^(Credit|Licence|Access|Tested on|Notes): ", text, flags=re.M)
    about, *rest = (" ".join(part.split()) for part in parts)
    return about, dict(zip(rest[::2], rest[1::2], strict=True))


def commands() -> str:
    rows = [[f"[`{name}`](#eegad-{name})", purpose] for name, purpose in cli.COMMANDS.items()]
    parts = [_table(["Command", "Use it to"], rows)]
    for name in cli.COMMANDS:
        text, parser = _help_of(name)
        purpose, _, examples, *_ = text.split("\n\n")
        lines = "\n".join(line.strip() for line in examples.splitlines()[1:])
        parts += [f"## eegad {name}", purpose, f"```sh\n{lines}\n```"]
        if parser is None:
            chosen = ", ".join(f"`{group}=`" for group in groups(name))
            parts.append(f"It takes {chosen} and [its options](options.md#eegad-{name}).")
            continue
        shown = parser._get_formatter()._format_action_invocation
        arguments = [action for action in parser._actions if action.dest != "help"]
        rows = [[_code(shown(action)), action.help or ""] for action in arguments]
        parts += [_table(["Argument", "Meaning"], rows), parser.epilog or ""]
    return "\n\n".join(parts)


def _help_of(command: str) -> tuple[str, argparse.ArgumentParser | None]:
    """A command's `--help`, and its parser unless it takes Hydra's overrides."""
    printed, original = io.StringIO(), argparse.ArgumentParser.print_help
    spy = mock.patch.object(
        argparse.ArgumentParser, "print_help", side_effect=original, autospec=True
    )
    with spy as calls, redirect_stdout(printed), suppress(SystemExit):
        import_module(f"eegad.{command}").main(["--help"])
    return printed.getvalue(), calls.call_args.args[0] if calls.called else None


def options() -> str:
    train, parts = described("train"), ["## eegad train"]
    demo = yaml.safe_load((CONF / "data/demo.yaml").read_bytes()).keys() - {"classes"}
    blocks: dict[str, list[Option]] = {}
    for option in train:
        top, *rest = option.key.split(".")
        if top in ("model", "split", "logger") or (top == "data" and rest[0] in demo):
            continue
        block = top if rest or option.value is None else "The job"
        block = "data.preprocessing" if rest[:1] == ["preprocessing"] else block
        if option.key == "data.classes":  # the demo's own are not the default
            option = Option(option.key, "null", option.meaning)
        blocks.setdefault(block, []).append(option)
    for block, within in blocks.items():
        parts += [f"### {block}", _options(within)]
    for command in ("pretrain", "evaluate", "prepare", "audit", "channels"):
        own = [o for o in described(command) if o not in train and not _is_chosen(o.key)]
        text = "These are added to the options above that apply to it, or have other defaults."
        parts += [
            f"## eegad {command}",
            text if own else "It takes those of `data`.",
            _options(own),
        ]
    parts.append("## Choices")
    for group in _CHOICES:
        rows = [[f"`{name}`", _about(group, name)] for name in choices(group)]
        parts += [f"### {group}=", _table(["Name", "What it is"], rows)]
        if group in ("split", "logger", "objective"):
            parts.append(_options_of_choices(group))
    return "\n\n".join(parts)


def _is_chosen(key: str) -> bool:
    return key.partition(".")[0] in ("model", "split", "objective", "select")


def _options_of_choices(group: str) -> str:
    users: dict[Option, list[str]] = {}
    for name in choices(group):
        for option in described("pretrain", [f"{group}={name}"]):
            if option.key.startswith(f"{group}.") and not option.key.endswith((".name", "_")):
                users.setdefault(option, []).append(name)
    rows = [
        [_code(option.key), ", ".join(names), _code(option.value), _sentence(option.meaning)]
        for option, names in users.items()
    ]
    return _table(["Option", "Of", "Default", "Meaning"], rows)


def _about(group: str, name: str) -> str:
    return _plain(" ".join(header(CONF / group / f"{name}.yaml")))


def _papers(kind: str, name: str) -> str:
    found = []
    for entry in entries().values():
        if f"{kind}/{name}" not in entry["for"]:
            continue
        first, several, _ = entry.get("author", "").partition(" and ")
        author = first.partition(",")[0] if "," in first else first.rpartition(" ")[2]
        who = f"{author}{' et al.' * bool(several)} {entry.get('year', '')}".strip()
        arxiv = re.match(r"arXiv:(.*)", entry.get("howpublished", ""))
        url = f"https://doi.org/{entry['doi']}" if "doi" in entry else None
        url = url or (arxiv and f"https://arxiv.org/abs/{arxiv[1]}")
        title = f"[*{entry['title']}*]({url})" if url else f"*{entry['title']}*"
        found.append(f"{who}, {title}" if who else title)
    return "; ".join(found)


def _options(listed: Iterable[Option]) -> str:
    rows = [[_code(o.key), _code(o.value), _sentence(o.meaning)] for o in listed]
    return _table(["Option", "Default", "Meaning"], rows)


def _facts(facts: dict[str, str]) -> str:
    return "\n".join(f"- **{name}:** {value}" for name, value in facts.items() if value)


def _table(names: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [names, ["---"] * len(names), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) if rows else ""


def _code(text: str | None) -> str:
    return f"`{text}`" if text else ""


def _sentence(text: str) -> str:
    """A first word that is a value, such as `true`, keeps its case."""
    is_value = re.match(
        r"(true|false|null|adam|cpu|online|standard|contrastive)\b|\w+[.=_]\w", text
    )
    return _plain(text if is_value else text[:1].upper() + text[1:])


def _plain(text: str) -> str:
    """Escape what Markdown would take for markup, outside code."""
    parts = re.split(r"(`.*?`)", text)
    parts[::2] = [re.sub(r"[*_\[]", r"\\\g<0>", part).replace("<", "&lt;") for part in parts[::2]]
    return "".join(parts)
