"""A Lightning Trainer for one fold, and fitting with resume."""

import inspect
import logging
import signal
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import torch
from hydra.utils import get_class, instantiate
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.plugins.io import TorchCheckpointIO
from pytorch_lightning.utilities.exceptions import SIGTERMException

from eegad.callbacks.epochs import EpochRecord
from eegad.data.datamodule import FoldData, evaluation_loader
from eegad.data.window_dataset import WindowDataset
from eegad.errors import EegadError
from eegad.evaluation.metric import WindowScores
from eegad.models.base import Classifier
from eegad.models.checkpoint import FORMAT, read_tensors, write_tensors
from eegad.settings.data import Batching
from eegad.training.devices.hardware import Hardware
from eegad.training.devices.processes import environment
from eegad.training.job.tracking import Tracker
from eegad.training.spec import JobSpec

log = logging.getLogger(__name__)

# Lightning's advice about choices that are made here on purpose.
_EXPECTED = (
    ".*does not have many workers",
    ".*defined a `validation_step` but have no",
    ".*passed in a `val_dataloader` but have no",
    ".*functional.all_gather is deprecated",
    ".*Total length of .* across ranks is zero",
    ".*GPU available but not used",
    ".*The `srun` command is available",
    ".*isinstance\\(treespec, LeafSpec\\)",
    ".*module\\(s\\) in eval mode at the start of training",
)


class _Checkpoints(TorchCheckpointIO):
    """Atomic, and never unpickled."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, *_: Any, **__: Any) -> None:
        write_tensors(Path(path), checkpoint)

    def load_checkpoint(self, path: Any, *_: Any, **__: Any) -> dict[str, Any]:
        return read_tensors(Path(path))


@dataclass
class FoldRunner:
    """Runs the fold at `position` of a spec in this process."""

    spec: JobSpec
    position: int
    hardware: Hardware
    tracker: Tracker

    def __post_init__(self) -> None:
        self.folder = self.spec.fold_folder(self.position)
        self.fold = self.spec.folds[self.position]
        self.seed = self.spec.fold_seed(self.position)
        prefix = f"{self.folder.name}/" if len(self.spec.folds) > 1 else ""
        stamp = {"format": FORMAT, "kind": "resume", "fold": self.spec.fold_identity(self.position)}
        report = partial(self.tracker.log_epoch, prefix=prefix)
        self.record = EpochRecord(self.folder, self.seed, stamp, report)

    def trainer(self, callbacks: list[Callback]) -> Trainer:
        for name in ("pytorch_lightning", "lightning_fabric"):
            logging.getLogger(name).setLevel(logging.WARNING)
        for message in _EXPECTED:
            warnings.filterwarnings("ignore", message)
        hardware, options = self.hardware, dict(self.spec.cfg["trainer"])
        cuda = hardware.accelerator == "cuda"
        if cuda:
            torch.set_float32_matmul_precision("high")  # TF32
        del options["compile"]
        if options["enable_progress_bar"] == "auto":
            options["enable_progress_bar"] = sys.stdout.isatty() and self.spec.iterative
        defaults: dict[str, Any] = {
            "strategy": "ddp" if hardware.world_size > 1 else "auto",
            "sync_batchnorm": cuda and hardware.world_size > 1,
            "benchmark": cuda,
            "enable_model_summary": False,
        }
        fixed: dict[str, Any] = {
            "accelerator": hardware.accelerator,
            "devices": list(hardware.devices) if cuda else len(hardware.devices),
            "precision": hardware.precision,
            "callbacks": [*callbacks, self.record],
            "plugins": [_Checkpoints(), environment()],
            "default_root_dir": self.folder,
            "logger": False,
            "num_sanity_val_steps": 0,
            "use_distributed_sampler": False,
        }
        return Trainer(**defaults | options | fixed)

    def fit(self, trainer: Trainer, module: LightningModule, data: FoldData) -> None:
        """Train, from `ckpt_path` or else from where the fold was interrupted."""
        own = self.folder / "last.ckpt"
        start = own if own.exists() else self.spec.resume_points.get(self.position)
        if start is not None:
            log.info("Resuming from %s", start)
        if self.spec.cfg["trainer"]["compile"]:
            compile_layers(module)
        with _failing_on_sigterm(trainer):
            trainer.fit(module, datamodule=data, ckpt_path=start, weights_only=True)

    def test(
        self, trainer: Trainer, model: Classifier, rows: WindowDataset, limit: float = 1.0
    ) -> WindowScores:
        """The model's probabilities, on every rank. `limit` is as `limit_test_batches`."""
        trainer.limit_test_batches = limit
        loader = evaluation_loader(rows, trainer, Batching.parse(self.spec.cfg["data"]))
        with _failing_on_sigterm(trainer):
            trainer.test(model, loader, verbose=False)
        assert model.tested is not None
        return model.tested


@contextmanager
def _failing_on_sigterm(trainer: Trainer) -> Iterator[None]:
    """Lightning answers SIGTERM with exit status 0, or not at all, which looks like success."""
    try:
        yield
    except SIGTERMException:
        raise SystemExit(128 + signal.SIGTERM) from None
    if trainer.received_sigterm:
        raise SystemExit(128 + signal.SIGTERM)


def compile_layers(module: torch.nn.Module) -> None:
    """Compile the repeated layers in place, which keeps the weights' names and compiles each kind
    once. A model without such a stack is compiled whole."""
    stacks = [
        m for m in module.modules() if isinstance(m, torch.nn.ModuleList | torch.nn.Sequential)
    ]
    repeated = [s for s in stacks if len(s) > 1 and len({type(layer) for layer in s}) == 1]
    nested = {inner for stack in repeated for layer in stack for inner in layer.modules()}
    layers = [layer for stack in repeated if stack not in nested for layer in stack]
    for layer in layers or [module]:
        layer.compile()


def configured_callbacks(cfg: Mapping[str, Any]) -> list[Callback]:
    wanted = {name: entry for name, entry in cfg["callbacks"].items() if entry}
    if not cfg.get("pretrained"):
        wanted.pop("finetune", None)
    return [instantiate(entry, _convert_="all") for entry in wanted.values()]


def build(group: str, options: Mapping[str, Any], *arguments: Any, **shapes: Any) -> Any:
    """Instantiate a config group's `_target_`, and name the group if an option does not fit."""
    options = {key: value for key, value in options.items() if key != "name"}
    try:
        return get_class(options.pop("_target_"))(*arguments, **options | shapes)
    except TypeError as error:
        if "unexpected keyword" not in str(error):
            raise
        unknown = str(error).split("'")[1]
        raise EegadError(f"This {group} has no option {group}.{unknown}. See --help.") from None


def check_trainer_options(trainer: Mapping[str, Any]) -> None:
    if "limit_test_batches" in trainer:
        raise EegadError("Every test window votes, so remove trainer.limit_test_batches.")
    if unknown := sorted(set(trainer) - {"compile", *inspect.signature(Trainer).parameters}):
        raise EegadError(f"Lightning's Trainer has no option trainer.{unknown[0]}. Remove it.")


def find_resume_point(spec: JobSpec) -> dict[int, Path]:
    """Match `ckpt_path` to the fold that wrote it."""
    if not spec.cfg["ckpt_path"]:
        return {}
    given = Path(spec.cfg["ckpt_path"]).expanduser().resolve()
    path = given / "last.ckpt" if given.is_dir() else given
    content = read_tensors(path)
    if content.get("kind") != "resume":
        path = path.with_name("last.ckpt")
        if not path.exists():
            raise EegadError(
                f"ckpt_path={given} has no optimiser state, and no last.ckpt lies beside it. "
                "To start a new run from its weights, use pretrained= instead."
            )
        content = read_tensors(path)
    for position in range(len(spec.folds)):
        if spec.fold_identity(position) == content.get("fold"):
            return {position: path}
    raise EegadError(
        f"ckpt_path={given} comes from a run with another model, data or split, and may have seen "
        "this run's test people. Give the same overrides as that run; its run.json lists them."
    )
