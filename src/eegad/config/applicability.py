"""The one table of which option applies when. `unused.py` holds each request against it.

An option that every job uses needs no row, and nor does one of a dataset's reader, whose YAML file
declares it. To add a row, name the options, say when they do nothing, and give the reason.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

#: The models of eegad that take no gradient steps. Asking their classes would import torch.
WITHOUT_STEPS = frozenset(
    f"eegad.models.{name}"
    for name in (
        *("markers.Markers", "screener.Screener", "baselines.spectral.Spectral"),
        *("baselines.mlp.MLP", "baselines.gradient_boosting.GradientBoosting"),
        "baselines.demographics.Demographics",
    )
)


@dataclass(frozen=True)
class Job:
    """A command, and its config by dotted keys. An option that it lacks reads as None."""

    command: str
    values: Mapping[str, Any]

    def __getitem__(self, key: str) -> Any:
        return self.values.get(key)


@dataclass(frozen=True)
class Rule:
    """`options`, and all below them, do nothing `when` this holds, unless they are among `but`.

    `why` may name options in braces. `depends` are the groups and options that decide it: a sweep
    over one of those gets a note and goes on. `shared` options only ever get a note, because
    scripts give them to every model and command alike.
    """

    options: str
    when: Callable[[Job], Any]
    why: str
    depends: str = ""
    but: str = ""
    shared: bool = False


def _command(*names: str) -> Callable[[Job], bool]:
    return lambda job: job.command in names


def _split_not(*names: str) -> Callable[[Job], bool]:
    return lambda job: job["split.name"] not in names


def _schedule_not(*names: str) -> Callable[[Job], bool]:
    return lambda job: str(job["optim.schedule"]).rpartition(".")[2].lower() not in names


def _reader(*modules: str) -> Callable[[Job], bool]:
    prefixes = tuple(f"eegad.datasets.{module}." for module in modules)
    return lambda job: str(job["data.reader"]).startswith(prefixes) and not job["data.datasets"]


def _no_steps(job: Job) -> bool:
    return job["model._target_"] in WITHOUT_STEPS


def _no_encoder(job: Job) -> bool:
    return not (job["pretrained"] or job["pretraining.objective"])


def _listed(job: Job) -> bool:
    return bool(job["split.val"] or job["split.test"])


_SINGLE = ("mccv", "fixed", "published")
_BATCHES = "data.max_windows data.drop_last data.group_size data.fixed_groups data.augment"
_WINDOWS = "data.window data.overlap data.cross_boundaries"
_BUDGET = (
    "trainer.max_epochs trainer.min_epochs trainer.max_steps trainer.min_steps trainer.max_time "
    "trainer.limit_train_batches trainer.gradient_clip_val trainer.gradient_clip_algorithm "
    "trainer.accumulate_grad_batches trainer.val_check_interval trainer.check_val_every_n_epoch "
    "trainer.overfit_batches trainer.compile trainer.recompute"
)
_FROM_CHECKPOINT = " ".join(
    f"data.preprocessing.{name}"
    for name in ("channels", "l_freq", "h_freq", "reference", "ica", "sfreq", "montage", "notch")
)
_NO_STEPS = "model={model.name} is fitted in one go, without batches, epochs or an optimiser."
_TAKES = "split={split.name} does not use it."

#: These also hold for a model of the user's own that turns out to take no gradient steps.
STEP_RULES = (
    Rule(f"optim select callbacks {_BATCHES}", _no_steps, _NO_STEPS, "model"),
    Rule(f"{_BUDGET} data.batch_size", _no_steps, _NO_STEPS, "model", shared=True),
)

RULES = (
    # The command
    Rule(
        f"{_WINDOWS} {_BATCHES} data.batch_size data.workers",
        _command("prepare", "audit", "channels"),
        "only training and testing cut windows and batches as the config says.",
        shared=True,
    ),
    Rule("data.positive", _command("prepare", "channels"), "nothing is scored.", shared=True),
    Rule("seed", _command("prepare", "channels", "evaluate"), "nothing is drawn.", shared=True),
    Rule(
        f"{_WINDOWS} {_FROM_CHECKPOINT}",
        _command("evaluate"),
        "the checkpoint decides the preprocessing and the windows.",
        shared=True,
    ),
    Rule("model vote", _command("evaluate"), "the checkpoint decides the model and the vote."),
    Rule("split", _command("evaluate"), "eegad evaluate tests everyone."),
    Rule(_BATCHES, _command("evaluate"), "eegad evaluate tests every window, and does not train."),
    Rule(_BUDGET, _command("evaluate"), "eegad evaluate does not train.", shared=True),
    Rule(
        "trainer.limit_val_batches",
        _command("evaluate", "pretrain"),
        "only eegad train validates.",
        shared=True,
    ),
    Rule("optim.class_weights optim.subject_loss", _command("pretrain"), "no labels are used."),
    Rule("probe.max_windows", lambda j: not j["probe.every"], "probe.every is null.", "probe"),
    Rule("per_class", lambda j: j["subjects"], "subjects= names the people.", "subjects"),
    # The model
    *STEP_RULES,
    Rule(
        "model.n_channels model.n_times model.n_classes model.sfreq model.channel_names",
        lambda j: True,
        "the model gets it from the data. Set data.window, data.classes or data.preprocessing.",
    ),
    Rule(
        "pretraining",
        lambda j: not j["pretraining.objective"],
        "nothing is pretrained. Add pretraining.objective=contrastive.",
        "pretraining.objective",
        but="pretraining.objective",
    ),
    Rule(
        "callbacks.finetune",
        _no_encoder,
        "it applies to an encoder from pretrained= or pretraining.objective.",
        "pretrained pretraining.objective",
    ),
    Rule(
        "allow_seen",
        lambda j: (
            j.command == "train"
            and j["allow_seen"]
            and _no_encoder(j)
            and not (j["model.weights"] or j["model.network"])
            and str(j["model._target_"]).startswith("eegad.")
        ),
        "the model starts from no weights that could have seen anyone.",
        shared=True,
    ),
    # The split
    Rule("split.folds", _split_not("kfold"), f"{_TAKES} Did you mean split=kfold?", "split"),
    Rule(
        "split.repeats",
        _split_not("kfold", "loso"),
        f"{_TAKES} Use split=kfold, or sweep the seed: -m seed=41,42,43.",
        "split",
    ),
    Rule("split.by", _split_not("site"), f"{_TAKES} Did you mean split=site?", "split"),
    Rule("split.seed", _split_not("mccv", "fixed"), f"{_TAKES} Did you mean seed?", "split"),
    Rule("split.cuts", _split_not(*_SINGLE), f"{_TAKES} Did you mean split.validation?", "split"),
    Rule(
        "split.validation",
        lambda j: j["split.name"] in _SINGLE,
        f"{_TAKES} Did you mean split.cuts?",
        "split",
    ),
    Rule("split.val", _split_not(*_SINGLE), f"{_TAKES} Did you mean split=fixed?", "split"),
    Rule(
        "split.test",
        _split_not(*_SINGLE, "cohort", "site"),
        f"{_TAKES} Did you mean split=fixed?",
        "split",
    ),
    Rule("split.cuts split.seed", _listed, "split.val and split.test name the people.", "split"),
    Rule(
        "split.cuts",
        lambda j: j["split.name"] == "published" and j["data.fixed.test"],
        "data={data.name} has published lists of people. Did you mean split=mccv?",
        "split data",
    ),
    Rule(
        "data.fixed",
        lambda j: j["split.name"] != "published",
        "only split=published uses these lists.",
        "split",
    ),
    Rule(
        "data.fixed",
        lambda j: True,
        "the lists are val and test, and everyone else trains.",
        but="data.fixed.val data.fixed.test",
    ),
    # Training and voting
    Rule(
        "optim.gamma",
        _schedule_not("exponential", "exponentiallr"),
        "it belongs to optim.schedule=exponential, and this is {optim.schedule}. For one of "
        "torch's schedulers, write +optim.schedule_options.gamma.",
        "optim.schedule model",
    ),
    Rule(
        "optim.warmup_epochs",
        _schedule_not("warmup", "warmup_cosine"),
        "the schedule is {optim.schedule}. Add optim.schedule=warmup.",
        "optim.schedule model",
    ),
    Rule(
        "optim.interval",
        lambda j: j["optim.schedule"] == "constant",
        "the schedule is constant.",
        "optim.schedule model",
    ),
    *(
        Rule(f"optim.{name}", lambda j, key=key: j[key] is not None, f"{key} replaces it.", key)  # type: ignore[misc]
        for name, key in (
            ("weight_decay", "optim.optimizer_options.weight_decay"),
            ("gamma", "optim.schedule_options.gamma"),
        )
    ),
    Rule(
        "optim.lr",
        lambda j: j["optim.optimizer_options.lr"] and not _schedule_not("cosine", "constant")(j),
        "optim.optimizer_options.lr replaces it.",
    ),
    Rule(
        "optim.weight_decay",
        lambda j: str(j["optim.optimizer"]).rpartition(".")[2].lower() in ("lbfgs", "rprop"),
        "{optim.optimizer} has no weight decay.",
        "optim.optimizer",
    ),
    Rule(
        "data.fixed_groups",
        lambda j: j["data.group_size"] == 1 and not j["pretraining.objective"],
        "data.group_size is 1.",
        "data.group_size model",
    ),
    Rule(
        "select.monitor select.patience",
        lambda j: j["split.validation"] == 0 or j["trainer.limit_val_batches"] == 0,
        "nothing is validated.",
        "split trainer.limit_val_batches",
    ),
    Rule(
        "select.monitor",
        lambda j: (
            j["select.weights"] == "last"
            and j["select.patience"] is None
            and _schedule_not("reducelronplateau")(j)
        ),
        "the last weights are tested, and training never stops early. Add select.weights=best.",
        shared=True,  # a Hydra sweeper still optimises it
    ),
    Rule(
        "vote.keep",
        lambda j: j["vote.rule"] != "confidence",
        "the rule is {vote.rule}. Add vote.rule=confidence.",
        "vote.rule",
    ),
    Rule(
        "logger",
        lambda j: j["logger.name"] == "csv" and not j["logger._target_"],
        "logger=csv does not take it. Did you mean logger=wandb?",
        "logger",
        but="logger.name logger._target_ logger.save_dir logger.version logger.prefix "
        "logger.flush_logs_every_n_steps",
    ),
    # The dataset
    Rule(
        "data.root data.encoding data.allow_truncated",
        _reader("demo"),
        "data=demo is simulated, and reads no files. Did you mean data=files or data=bids?",
        "data",
    ),
    Rule(
        "data.encoding",
        _reader("apava", "florida", "padic", "processed", "tuep", "caueeg"),
        "data={data.name} has no table of participants.",
        "data",
    ),
    Rule(
        "data.pattern data.group_files",
        lambda j: _reader("own_files")(j) and j["data.manifest"],
        "data.manifest lists the files.",
        "data",
    ),
    Rule(
        "data.label_column data.sexes",
        lambda j: _reader("own_files")(j) and not j["data.manifest"],
        "it describes a table, and data.manifest is not set.",
        "data",
    ),
    Rule(
        "data.label_column data.labels data.label_ranges data.missing_label",
        lambda j: _reader("own_files", "bids", "adftd", "processed")(j) and j["data.label"],
        "data.label={data.label} gives everyone one class. Set data.label=null.",
        "data",
    ),
    Rule(
        "data.raw",
        lambda j: _reader("bids", "adftd")(j) and not (j["data.derivatives"] or j["data.photic"]),
        "data={data.name} reads the raw files anyway.",
        shared=True,
    ),
    Rule(
        "data.photic_root",
        lambda j: _reader("adftd")(j) and not j["data.photic"],
        "the photic recordings are not read. Add data.photic=true.",
        "data",
    ),
    Rule(
        "data.preprocessing.transition",
        lambda j: not (j["data.preprocessing.l_freq"] or j["data.preprocessing.h_freq"]),
        "there is no band-pass.",
        "data.preprocessing",
    ),
)
