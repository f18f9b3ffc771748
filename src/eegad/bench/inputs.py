"""The input path against a per-window Dataset, and an epoch in Lightning against a bare loop."""

import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F
from pytorch_lightning import Callback, LightningModule, Trainer
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

from eegad import entry
from eegad.bench.measurement import Measurement, seconds_each
from eegad.config.jobs import TrainSettings
from eegad.data.augment import AugmentationBank
from eegad.data.batch import Batch, normalize
from eegad.data.cohort import Cohort, Subject
from eegad.data.datamodule import DeviceDataset
from eegad.data.samplers import TrainingBatches
from eegad.data.window_dataset import CohortWindows, WindowDataset
from eegad.models.mtdnet import MTDNet
from eegad.models.recipe import Recipe
from eegad.storage.files import write_array
from eegad.training.devices.hardware import resolve
from eegad.training.trainer import FoldRunner

_CHANNELS, _SFREQ = 19, 128


def measure(quick: bool) -> list[Measurement]:
    """On a mapped store of noise, as large as the training part of the ADFTD excerpt."""
    torch.manual_seed(0)
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    subjects, seconds, rounds = (4, 70, 1) if quick else (40, 300, 7)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        cohort = _noise_cohort(Path(folder), subjects, seconds)
        return [*_batches(cohort, device, rounds), _epoch(cohort, Path(folder), rounds)]


class PerWindow(Dataset[tuple[Tensor, int]]):
    """The usual input path: each window is sliced, z-scored and augmented alone."""

    def __init__(self, windows: CohortWindows, augment: Callable[[Tensor], Tensor]) -> None:
        self.signals = [subject.signal() for subject in windows.cohort.subjects]
        self.index = [(i, int(at)) for i, starts in enumerate(windows.starts) for at in starts]
        self.labels, self.n_times, self.augment = windows.label.tolist(), windows.n_times, augment

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, row: int) -> tuple[Tensor, int]:
        subject, start = self.index[row]
        x = self.signals[subject][:, start : start + self.n_times]
        x = (x - x.mean(1, keepdims=True)) / (x.std(1, keepdims=True) + 1e-8)
        return self.augment(torch.from_numpy(x)), self.labels[subject]


def _batches(cohort: Cohort, device: torch.device, rounds: int) -> list[Measurement]:
    data = entry.compose("train", ["model=lead"])["data"]
    windows, augment, size = CohortWindows(cohort, data), AugmentationBank(), data["batch_size"]
    rows = _all_rows(windows)
    batches = TrainingBatches(rows.subject, rows.person, size, seed=0)
    whole = DataLoader(rows, batch_size=None, sampler=batches)
    single = DataLoader(PerWindow(windows, augment), size, shuffle=True)

    def ours(loader: DataLoader[Batch] = whole) -> None:
        for batch in loader:
            augment(normalize(batch.x.to(device), "channel"))

    def reference() -> None:
        for x, _ in single:
            x.to(device)

    there = partial(ours, DataLoader(DeviceDataset(rows, device), None, sampler=batches))
    rates = [len(rows) / taken for taken in seconds_each(ours, reference, there, rounds=rounds)]
    note = f"batch {size}, the full bank, against a per-window Dataset; no workers on either side"
    placed = f"on {device.type}, against gathering from the store on the host"
    return [
        Measurement("Gather, normalise, augment", rates[0], rates[1], "windows/s", note),
        Measurement("Gather, with signal on the device", rates[2], rates[0], "windows/s", placed),
    ]


def _epoch(cohort: Cohort, folder: Path, rounds: int) -> Measurement:
    options = [f"trainer.max_epochs={rounds + 2}", "trainer.devices=1", "trainer.precision=32-true"]
    cfg = entry.compose("train", ["model=mtdnet", "trainer.enable_progress_bar=false", *options])
    settings = TrainSettings.parse(cfg)
    rows, size = _all_rows(CohortWindows(cohort, settings.data)), settings.data.batch_size
    runner = FoldRunner(folder, 0, settings.trainer, settings.data, resolve(settings.trainer))
    model = MTDNet(_CHANNELS, _SFREQ, 2)
    model.recipe = Recipe.of(settings.optim)
    turns = _Turns(_bare_epoch(rows, model.recipe, size, runner.hardware.accelerator))
    runner.fit(runner.trainer([turns]), model, rows)
    count = len(rows) // size * size
    ours, bare = (count / statistics.median(taken[1:]) for taken in (turns.ours, turns.bare))
    note = f"batch {size}, with its checkpoint, against a bare loop over ready tensors"
    return Measurement("MTDNet epoch through Lightning", ours, bare, "windows/s", note)


class _Turns(Callback):
    """Runs a bare epoch before each of Lightning's, and counts all else as Lightning's time."""

    def __init__(self, bare_epoch: Callable[[], None]) -> None:
        self.bare_epoch, self.started = bare_epoch, 0.0
        self.ours: list[float] = []
        self.bare: list[float] = []

    def on_train_epoch_start(self, trainer: Trainer, _: LightningModule) -> None:
        if self.bare:  # the checkpoint has waited for the device
            self.ours.append(time.perf_counter() - self.started)
        self.bare += seconds_each(self.bare_epoch, rounds=1, warmup=0)
        self.started = time.perf_counter()


def _bare_epoch(rows: WindowDataset, recipe: Recipe, size: int, device: str) -> Callable[[], None]:
    """An epoch over batches that are already gathered, normalised and on the device."""
    model = MTDNet(_CHANNELS, _SFREQ, 2).to(device)
    optimizer = torch.optim.Adam(
        model.parameters(), recipe.lr, weight_decay=recipe.weight_decay, fused=True
    )
    batches = map(rows.__getitem__, TrainingBatches(rows.subject, rows.person, size, 0, True))
    ready = [(model.inputs(batch.x.to(device)), batch.y.to(device)) for batch in batches]

    def epoch() -> None:
        for x, y in ready:
            optimizer.zero_grad()
            F.cross_entropy(model(x), y).backward()
            optimizer.step()

    return epoch


def _noise_cohort(folder: Path, n_subjects: int, seconds: int) -> Cohort:
    rng, length, classes = np.random.default_rng(0), seconds * _SFREQ, ["HC", "AD"]
    subjects = []
    for index in range(n_subjects):
        name, signal = str(index), rng.standard_normal((_CHANNELS, length), np.float32)
        write_array(folder / name / "signal.npy", signal)
        label = classes[index % 2]
        subjects.append(Subject("noise", name, name, label, folder / name, ((0, length),)))
    channels = [str(index) for index in range(_CHANNELS)]
    return Cohort(subjects, list(subjects), classes, channels, _SFREQ, {}, "noise", simulated=True)


def _all_rows(windows: CohortWindows) -> WindowDataset:
    return windows.dataset(subject.id for subject in windows.cohort.subjects)
