"""A Lightning Trainer for one fold, and fitting with resume."""

import logging
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer, callbacks
from pytorch_lightning.callbacks import TQDMProgressBar
from pytorch_lightning.callbacks.progress.tqdm_progress import Tqdm
from pytorch_lightning.loggers import Logger
from pytorch_lightning.plugins.io import TorchCheckpointIO
from pytorch_lightning.profilers import PassThroughProfiler
from pytorch_lightning.utilities.exceptions import MisconfigurationException, SIGTERMException
from torch import Tensor

from eegad.callbacks.epochs import EpochRecord, TrainingLoss
from eegad.callbacks.limits import Limits
from eegad.callbacks.shares import WholeBatches
from eegad.config.blocks import Batching, TrainerSettings
from eegad.config.frames import user_frames
from eegad.data.batch import Batch
from eegad.data.datamodule import FoldData, belongs_on_device, evaluation_loader, few_rows
from eegad.data.window_dataset import WindowDataset
from eegad.errors import EegadError
from eegad.evaluation.metric import WindowScores
from eegad.models.base import Classifier
from eegad.models.checkpoint import read_tensors, write_tensors
from eegad.models.layers.repeated import recomputing, repeated_layers
from eegad.models.pairs import PairData
from eegad.models.trainable import Trainable
from eegad.training.arguments import check_trainer_options as check_trainer_options
from eegad.training.arguments import passed_options
from eegad.training.devices.hardware import Hardware
from eegad.training.devices.processes import environment
from eegad.training.progress import KeepProgress

log = logging.getLogger(__name__)

_PROFILE_LINES = 20  # shown of a profiler's report
_VARIANTS = 64  # of one compiled function in a job: by granularity, batch size and mode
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
    ".*is smaller than the logging interval",
    ".*Experiment logs directory .* exists",
    ".*`Trainer.fit` stopped",
    ".*module\\(s\\) in eval mode at the start of training",
    ".*ReduceLROnPlateau conditioned on metric .* strict is set to `False`",
    ".*You have overridden `\\w+` in .*LightningDataModule",
)


class _Checkpoints(TorchCheckpointIO):
    """Atomic, and never unpickled."""

    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, *_: Any, **__: Any) -> None:
        write_tensors(Path(path), checkpoint)

    def load_checkpoint(self, path: Any, *_: Any, **__: Any) -> dict[str, Any]:
        return read_tensors(Path(path))


@dataclass
class FoldRunner:
    """Fits and tests in this process, writing its history and resume point into `folder`.

    `stamp` is added to the resume point. `resume_point` is used if the folder has none of its own.
    `progress` takes the place of the progress bar.
    """

    folder: Path
    seed: int
    settings: TrainerSettings
    batching: Batching
    hardware: Hardware
    logger: Logger | None = None
    stamp: dict[str, Any] = field(default_factory=dict)
    resume_point: Path | None = None
    progress: Callback | None = None

    def __post_init__(self) -> None:
        self.record = EpochRecord(self.folder, self.seed, self.stamp)

    def trainer(self, given: list[Callback], progress: bool = True, clip: bool = True) -> Trainer:
        """`clip` is False for a model that optimises manually, which Lightning cannot clip for."""
        for name in ("pytorch_lightning", "lightning_fabric"):
            logging.getLogger(name).setLevel(logging.WARNING)
        logging.getLogger("pytorch_lightning.callbacks.model_summary").setLevel(logging.INFO)
        for message in _EXPECTED:
            warnings.filterwarnings("ignore", message)
        hardware, settings = self.hardware, self.settings
        cuda = hardware.accelerator == "cuda"
        if cuda:
            torch.set_float32_matmul_precision("high")  # TF32
        has_bar = any(isinstance(callback, callbacks.ProgressBar) for callback in given)
        wanted = settings.enable_progress_bar
        if self.progress:
            given = [*given, self.progress]
        elif not has_bar and (progress and sys.stdout.isatty() if wanted == "auto" else wanted):
            given, has_bar = [*given, ProgressBar()], True
        defaults: dict[str, Any] = {
            "strategy": "ddp" if hardware.world_size > 1 else "auto",
            "benchmark": cuda and not settings.options.get("deterministic"),
            "num_sanity_val_steps": 0,
            "enable_model_summary": False,
        }
        fixed: dict[str, Any] = {
            "accelerator": hardware.accelerator,
            "devices": list(hardware.devices) if cuda else len(hardware.devices),
            "num_nodes": hardware.num_nodes,
            "precision": hardware.precision,
            "max_epochs": settings.max_epochs,
            "gradient_clip_val": settings.gradient_clip_val if clip else None,
            "limit_train_batches": settings.limit_train_batches,
            "limit_val_batches": settings.limit_val_batches,
            "enable_progress_bar": has_bar,
            "callbacks": [TrainingLoss(), *given, Limits(), KeepProgress(self.folder), self.record],
            "plugins": [_Checkpoints(), environment()],
            "default_root_dir": self.folder,
            "logger": self.logger or False,
            "use_distributed_sampler": False,
        }
        if hardware.world_size > 1:
            fixed["callbacks"].insert(0, WholeBatches(settings.options.get("sync_batchnorm", True)))
            fixed["sync_batchnorm"] = False
        with _explaining_settings():
            trainer = Trainer(**defaults | passed_options(settings) | fixed)
        profiler = trainer.profiler  # type: ignore[attr-defined]
        if not isinstance(profiler, PassThroughProfiler):
            profiler.dirpath = profiler.dirpath or self.folder
            profiler.filename = profiler.filename or "profile"
        return trainer

    def fit(
        self,
        trainer: Trainer,
        module: LightningModule,
        train: WindowDataset,
        val: WindowDataset | None = None,
    ) -> None:
        """Train, from where the fold was interrupted or else from the `resume_point`."""
        own = self.folder / "last.ckpt"
        start = own if own.exists() else self.resume_point
        if start is not None:
            log.info("Resuming from %s", start)
        if self.settings.compile == "graph" and isinstance(module, Classifier):
            require_capturable(trainer.accumulate_grad_batches)
            module.captured_step = capture_step(module)
        elif self.settings.compile:
            compile_layers(module)
        if batches := self.settings.options.get("overfit_batches"):
            train = few_rows(train, batches, self.batching.batch_size, self.seed)
            val = train if isinstance(module, Classifier) else None
        on_device = belongs_on_device(
            [train] if val is None else [train, val],
            trainer.strategy.root_device,
            self.settings.signal_on_device,
            self.settings.jobs_per_gpu,
        )
        parts = train, val, self.batching, self.seed, on_device
        trained = module.trained_module() if isinstance(module, Trainable) else module
        wraps = isinstance(module, Classifier) and trained is not module
        data = PairData(module, *parts) if wraps else FoldData(*parts)  # type: ignore[arg-type]
        lent = data.with_missing_steps() if isinstance(data, PairData) else nullcontext()
        saving = recomputing(module) if self.settings.recompute else nullcontext()
        try:
            with lent, saving, _passing_on_signals(trainer), _explaining_settings():
                trainer.fit(trained, datamodule=data, ckpt_path=start, weights_only=True)
        finally:
            data.release()
        _show_profile(trainer)

    def run_own_test(self, trainer: Trainer, model: Classifier, windows: WindowDataset) -> None:
        """Run the `test_step` of the LightningModule in `model`, for what it logs."""
        trainer.limit_test_batches = 1.0
        data = PairData(model, windows, windows, self.batching, self.seed)
        with _passing_on_signals(trainer), _explaining_settings():
            trainer.test(model.trained_module(), datamodule=data, verbose=False)

    def test(
        self, trainer: Trainer, model: Classifier, windows: WindowDataset, limit: float = 1.0
    ) -> WindowScores:
        """The model's probabilities, on every rank. `limit` is as `limit_test_batches`."""
        trainer.limit_test_batches = limit
        loader = evaluation_loader(windows, trainer, self.batching)
        with _passing_on_signals(trainer):
            trainer.test(model, loader, verbose=False)
        assert model.tested is not None
        return model.tested


@contextmanager
def _passing_on_signals(trainer: Trainer) -> Iterator[None]:
    """Lightning answers SIGTERM with exit status 0, or not at all, which looks like success. It
    answers Ctrl-C with status 1, and then ignores it for the rest of the process."""
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        yield
    except SIGTERMException:
        raise SystemExit(128 + signal.SIGTERM) from None
    except SystemExit as stop:
        if not isinstance(stop.__context__, KeyboardInterrupt):
            raise
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, on_interrupt)
        raise KeyboardInterrupt from None
    except RuntimeError as error:  # a signal to the whole job also kills the loader's workers
        earlier: BaseException | None = error
        while isinstance(earlier, RuntimeError):
            earlier = earlier.__context__
        if isinstance(earlier, SystemExit) or trainer.received_sigterm:
            raise SystemExit(128 + signal.SIGTERM) from None
        raise
    if trainer.received_sigterm:
        raise SystemExit(128 + signal.SIGTERM)


@contextmanager
def _explaining_settings() -> Iterator[None]:
    """Some mistakes show only once Lightning knows the model and the number of batches."""
    try:
        yield
    except (MisconfigurationException, ValueError) as error:
        of_an_option = "`val_check_interval`" in str(error) or "SyncBatchNorm" in str(error)
        if not (of_an_option or isinstance(error, MisconfigurationException)):
            raise
        raise EegadError(
            f"Lightning cannot train with these trainer.* options and this model. "
            f"{str(error).strip()}{user_frames(error)}"
        ) from error


def _show_profile(trainer: Trainer) -> None:
    profiler = trainer.profiler  # type: ignore[attr-defined]
    if profiler.filename and trainer.is_global_zero:
        for path in sorted(Path(profiler.dirpath).glob(f"fit-{profiler.filename}*.txt"))[:1]:
            lines = (" ".join(line.split()) for line in path.read_text("utf-8").splitlines())
            top = [line for line in lines if line.strip("- ")][:_PROFILE_LINES]
            log.info("%s\nThe whole profile is in %s", "\n".join(top), path)


class ProgressBar(TQDMProgressBar):
    """One line that is wiped when it ends. Log lines are printed above it, which Lightning's
    default bar does not allow."""

    def _bar(self, description: str, position: int) -> Tqdm:
        shown = {"disable": self.is_disabled, "bar_format": self.BAR_FORMAT, "file": sys.stdout}
        return Tqdm(desc=description, position=position, leave=False, dynamic_ncols=True, **shown)

    def init_train_tqdm(self) -> Tqdm:
        return self._bar("Training", 0)

    def init_validation_tqdm(self) -> Tqdm:
        return Tqdm(disable=True)

    def init_test_tqdm(self) -> Tqdm:
        return self._bar("Testing", 0)

    def get_metrics(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        metrics = super().get_metrics(*arguments, **options)
        return {name: value for name, value in metrics.items() if name != "v_num"}


# `trainer.compile`: the repeated layers, or the whole training step as one graph


@contextmanager
def own_graphs() -> Iterator[None]:
    """Let one job compile all that it needs, and free its graphs afterwards.

    By default Dynamo compiles eight variants of a function in a process and then runs it eagerly.
    One ADformer job needs more, and the jobs of a sweep share a process.
    """
    try:
        with enough_graphs():
            yield
    finally:
        torch.compiler.reset()


def enough_graphs() -> Any:
    """The same for a process that ends with its job, and keeps the graphs for its next fold."""
    return torch._dynamo.config.patch(recompile_limit=_VARIANTS)


def compile_layers(module: torch.nn.Module) -> None:
    """Compile the repeated layers in place, which keeps the weights' names and compiles each kind
    once. A model without such a stack is compiled whole."""
    for layer in repeated_layers(module) or [module]:
        layer.compile()


def capture_step(model: Classifier, **options: Any) -> Callable[[Batch], Tensor]:
    """`model.batch_loss`, from normalisation to the loss, as one graph for any batch size.

    On a GPU it is replayed as a CUDA graph, since launching a small model's operations takes longer
    than computing them. `options` go to `torch.compile`.
    """
    compiled = torch.compile(model.batch_loss, **options or {"mode": "reduce-overhead"})

    def step(batch: Batch) -> Tensor:
        for column in batch:  # else an epoch's last, shorter batch is compiled anew
            torch._dynamo.maybe_mark_dynamic(column, 0)
        torch.compiler.cudagraph_mark_step_begin()
        # The first would cut the graph into pieces. Without the second, an LSTM's weights cannot
        # even be read.
        with torch._dynamo.config.patch(optimize_ddp=False, allow_rnn=True):
            return compiled(batch)

    return step


def require_capturable(accumulated_batches: int) -> None:
    if accumulated_batches != 1:  # a replay overwrites the gradients of the one before
        raise EegadError(
            "trainer.compile=graph cannot accumulate gradients. Remove "
            "trainer.accumulate_grad_batches, or use trainer.compile=true."
        )
