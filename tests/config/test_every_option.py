"""Each option in `conf/` changes something or is reported. Options are found, and not listed.

Splits, optimisers and votes are run with two values, and must differ exactly where nothing is
reported. A class or a reader must use its options. Every other option must be read by a real job.
"""

import ast
import inspect
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import torch
import yaml
from jobs import COHORT, NETWORK

import eegad
from eegad.config.applicability import WITHOUT_STEPS
from eegad.config.blocks import DataSettings, OptimSettings
from eegad.config.folders import CONF, choices, dataset_config
from eegad.config.plugins import constructor_arguments, resolve
from eegad.config.schema import Settings
from eegad.config.unused import Request, leaves, review
from eegad.data.cohort import Member
from eegad.data.splits import make_folds
from eegad.entry import compose
from eegad.errors import EegadError
from eegad.evaluation.voting import Vote
from eegad.models.recipe import Recipe
from eegad.training import job

SOURCE = Path(eegad.__file__).parent
TINY = [*COHORT, "model=lead_small", *NETWORK, "data.batch_size=32", "trainer.max_epochs=1"]


def content(name):
    values = yaml.safe_load((CONF / f"{name}.yaml").read_bytes()) or {}
    return {key: value for key, value in values.items() if key != "defaults"}


def reported(config, key, command="train"):
    found = review(command, config, Request({key}, swept=[key]))
    return key in {finding.key for finding in found}


@pytest.mark.parametrize("name", sorted(set(choices("split")) - {"cohort", "site"}))
def test_a_splits_option_changes_its_folds_or_is_reported(name):
    others = {"cuts": [0.4, 0.7], "seed": 3, "folds": 3, "repeats": 2, "validation": 0.5}
    others |= {"val": ["s0", "s1"], "test": ["s2", "s3"], "by": "dataset"}
    roster = [Member("d", f"s{i}", f"d/s{i}", ("HC", "AD")[i % 2]) for i in range(20)]
    usual, folds = content(f"split/{name}"), lambda s: make_folds(s, roster, ["HC", "AD"], 1)
    for key, value in others.items():
        split = usual | {key: value}
        is_reported = reported({"split": split}, f"split.{key}")
        try:
            same = folds(split) == folds(usual)
        except EegadError:
            continue
        wrong = (name, key) == ("loso", "folds")  # it would test only the first people
        assert is_reported == (same or wrong), key


@pytest.mark.parametrize(
    "schedule", ["cosine", "exponential", "constant", "warmup", "ExponentialLR", "LinearLR"]
)
def test_an_optimisers_option_changes_its_steps_or_is_reported(schedule):
    def steps(optim):
        weight = torch.nn.Parameter(torch.ones(1, dtype=torch.float64))
        built = Recipe.of(OptimSettings.parse(optim)).build([weight], 12, fused=False, steps=24)
        for step in range(24):
            weight.grad = weight.detach() * (1 + step % 3)
            built["optimizer"].step()
            if step % 2 or built["lr_scheduler"]["interval"] == "step":
                built["lr_scheduler"]["scheduler"].step()
        return weight.item()

    usual = content("_optim")["optim"] | {"schedule": schedule}
    others = {"optimizer": "sgd", "lr": 0.1, "weight_decay": 0.5, "warmup_epochs": 2, "gamma": 0.5}
    others |= {"interval": "epoch" if schedule == "warmup" else "step"}
    for key, value in others.items():
        optim = usual | {key: value}
        assert reported({"optim": optim}, f"optim.{key}") == (steps(optim) == steps(usual)), key


@pytest.mark.parametrize("rule", ["majority", "mean", "confidence"])
def test_the_share_to_keep_changes_the_vote_or_is_reported(rule):
    windows = np.random.default_rng(0).dirichlet([1, 1], 30)
    same = np.array_equal(*(Vote(rule, keep=keep).shares(windows) for keep in (0.2, 0.5)))
    assert reported({"vote": {"rule": rule, "keep": 0.2}}, "vote.keep") == same


@cache
def nodes_of(file):
    return list(ast.walk(ast.parse(Path(file).read_bytes())))


@cache
def words_of(file):
    read = (n for n in nodes_of(file) if not isinstance(getattr(n, "ctx", None), ast.Store))
    kinds = {ast.Name: "id", ast.Attribute: "attr", ast.Constant: "value"}
    return {getattr(node, kinds[type(node)]) for node in read if type(node) in kinds}


def words(*files):
    """The variables, attributes and strings that these files read."""
    return set().union(*map(words_of, map(Path, files)))


def unread(names, *folders):
    """Those that no code in these folders reads, apart from the table that reports them."""
    left = set(names)
    for path in (path for folder in folders for path in (SOURCE / folder).rglob("*.py")):
        if path.name != "applicability.py" and any(name in path.read_text() for name in left):
            left -= words(path)
    return left


def components():
    for group in ("model", "objective", "callbacks"):
        for name in choices(group):
            values = content(f"{group}/{name}")
            blocks = values.values() if group == "callbacks" else [values.get(group, values)]
            yield from (block for block in blocks if block and "_target_" in block)


def test_each_class_uses_its_options_and_the_table_knows_which_take_no_steps():
    without_steps = set()
    for block in components():
        kind = resolve(block["_target_"], "_target_")
        own = [base for base in kind.__mro__ if base.__module__.startswith("eegad.")]
        used = set(constructor_arguments(kind)) & words(*map(inspect.getfile, own))
        assert set(block) - {"name", "_target_"} <= used, block["_target_"]
        if not getattr(kind, "iterative", True):
            without_steps.add(block["_target_"])
    assert without_steps == WITHOUT_STEPS


def reader_files(module, found=()):
    """A reader's file, and those of `datasets` that it imports."""
    file = SOURCE / "datasets" / f"{module}.py"
    if file in found or not file.exists():
        return found
    found = (*found, file)
    for node in nodes_of(file):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("eegad.datasets"):
            for name in [node.module.rpartition(".")[2], *(alias.name for alias in node.names)]:
                found = reader_files(name, found) if name != "configs" else found
    return found


def test_each_datasets_option_is_named_by_its_reader_or_by_the_loader():
    loader = [*SOURCE.glob("data/*.py"), *SOURCE.glob("preprocessing/settings.py")]
    common = words(*loader, SOURCE / "datasets/listing.py") | set(DataSettings.model_fields)
    for name in set(choices("data")) - {"multi"}:
        data = dataset_config(name)
        used = common | words(*reader_files(data["reader"].split(".")[2]))
        ignored = {key for key in data.keys() - used if not reported({"data": data}, f"data.{key}")}
        assert not ignored, name


@pytest.fixture
def reads(monkeypatch):
    """The block and name of each option that is read, other than to check, record or compare it."""
    found, bookkeeping = set(), ("config", "identity.py", "run_folder.py")

    def spy(self, name):
        if name in type(self).__pydantic_fields__:
            file = sys._getframe(1).f_code.co_filename
            place = file.removeprefix(f"{SOURCE}/").removeprefix("training/")
            if place != file and not place.startswith(bookkeeping):
                found.add((type(self), name))
        return object.__getattribute__(self, name)

    monkeypatch.setattr(Settings, "__getattribute__", spy)
    return found


def options_of(settings, prefix=""):
    for name in type(settings).model_fields:
        if isinstance(value := getattr(settings, name), Settings):
            yield from options_of(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", (type(settings), name)


def test_a_job_reads_each_option_that_is_not_reported(tmp_path, reads):
    config = compose("train", [*TINY, "pretraining.objective=contrastive"])
    config["pretraining"] |= {"max_epochs": 1, "batch_size": 32}
    job.train(config, tmp_path)
    passed_over = {
        key: field
        for key, field in options_of(job.TrainSettings.parse(config))
        if key in leaves(config) and field not in reads and not reported(config, key)
    }
    # Recipes and the cohort's loader take their blocks whole. Composing reads allow_unused, and
    # the command reads dry_run.
    whole = {
        key for key, (block, _) in passed_over.items() if block in (OptimSettings, DataSettings)
    }
    assert passed_over.keys() - whole == {"allow_unused", "dry_run"}
    assert not unread((passed_over[key][1] for key in whole), "models", "data")


def test_each_option_of_each_command_is_read_somewhere():
    keys = (key for path in CONF.glob("*.yaml") for key in leaves(content(path.stem)))
    parts = {part for key in keys for part in key.split(".")}
    assert not unread(parts, "config", "training", "models", "analysis", "data", "evaluation")
