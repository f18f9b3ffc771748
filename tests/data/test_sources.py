"""Rows that stay on the device, and feature rows that are too large for memory."""

import errno
import os
import tracemalloc

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from imblearn.over_sampling import SMOTE
from jobs import COHORT, TINY, run, same_weights

from eegad.commandline.messages import explain
from eegad.data import datamodule as on_device
from eegad.data import feature_rows as scratch
from eegad.data.batch import FeatureRows
from eegad.data.datamodule import DeviceDataset, belongs_on_device
from eegad.data.feature_rows import smote
from eegad.data.window_dataset import FeatureSource, SignalSource, WindowDataset
from eegad.models.baselines.spectral import Spectral
from eegad.testing.contract import refusing_mixed_devices

CPU, GPU = torch.device("cpu"), torch.device("cuda", 0)


def windows(lengths, n_times, seed=0, rated=False):
    """Rows at random places in every signal but the first."""
    rng = np.random.default_rng(seed)
    signals = [rng.standard_normal((3, n_times + extra), np.float32) for extra in [0, *lengths]]
    source = rng.integers(1, len(signals), 20)
    start = rng.integers(0, np.array([0, *lengths])[source] + 1)
    rate = source.astype(np.float32) if rated else None
    fetch = SignalSource(signals, source, start, n_times)
    return WindowDataset(fetch, source % 2, source, source // 2, rate)


@given(
    st.lists(st.integers(0, 30), min_size=1, max_size=5),
    st.integers(2, 9),
    st.integers(0, 99),
    st.booleans(),
)
def test_a_batch_gathered_on_the_device_is_the_hosts(lengths, n_times, seed, rated):
    rows = windows(lengths, n_times, seed, rated)
    numbers = np.random.default_rng(seed).integers(0, 20, 7)
    there, here = DeviceDataset(rows, CPU)[numbers], rows[numbers]
    assert type(there) is type(here) and there.x.is_contiguous()
    torch.testing.assert_close(tuple(there), tuple(here), rtol=0, atol=0)


def test_every_part_of_such_a_batch_is_on_the_device():
    with refusing_mixed_devices():
        batch = DeviceDataset(windows([5, 9], 4, rated=True), torch.device("meta"))[np.arange(6)]
    assert all(part.is_meta for part in batch) and batch.x.shape == (6, 3, 4)


@pytest.mark.parametrize(
    ("free", "cached", "jobs", "expected"),
    [(4000, 0, 1, True), (3999, 0, 1, False), (1000, 3000, 2, True), (8000, 0, 3, False)],
)
def test_signal_stays_on_a_gpu_only_if_it_leaves_room(monkeypatch, free, cached, jobs, expected):
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda _: (free, 8000))
    monkeypatch.setattr(torch.cuda, "memory_reserved", lambda _: cached + 50)
    monkeypatch.setattr(torch.cuda, "memory_allocated", lambda _: 50)
    y = np.zeros(5, int)
    parts = [WindowDataset(FeatureSource(np.zeros((5, 25), np.float32)), y, y, y)] * 2  # 1,000 B
    assert belongs_on_device(parts, GPU, "auto", jobs) is expected
    assert not belongs_on_device(parts, GPU, False) and not belongs_on_device(parts, CPU, "auto")


@pytest.mark.parametrize(
    "base", [TINY, [*COHORT, "model=manualfeature", "data.batch_size=32", "trainer.max_epochs=2"]]
)
def test_a_job_trains_the_same_with_its_signal_on_the_device(tmp_path, monkeypatch, base):
    copies, create = [], on_device.DeviceDataset.__init__
    monkeypatch.setattr(
        DeviceDataset, "__init__", lambda self, *a: copies.append(self) or create(self, *a)
    )
    for place in ("false", "true"):
        run(tmp_path / place, "trainer=cpu", f"trainer.signal_on_device={place}", base=base)
    assert same_weights(tmp_path / "false/model.ckpt", tmp_path / "true/model.ckpt")
    assert len(copies) == 2 and not any(hasattr(copy, "fetch") for copy in copies)


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(scratch, "IN_MEMORY", 64)
    monkeypatch.setattr(scratch, "_CHUNK", 5000)


def test_a_job_on_rows_in_files_equals_one_in_memory(tmp_path, request, cache):
    base = [*COHORT, "model=spectral", "data.window=4"]
    expected = run(tmp_path / "memory", base=base)
    request.getfixturevalue("little_memory")
    assert run(tmp_path / "files", base=base) == pytest.approx(expected, abs=1e-6)
    assert not list(cache.glob("tmp*"))


def test_fitting_makes_no_copy_of_the_rows_in_memory(little_memory, tmp_path):
    model, y = Spectral(19, 256, 2), np.arange(4000) % 2
    x = np.random.default_rng(0).standard_normal((len(y), model.n_features), np.float32)
    model.fit(FeatureRows(x[:10], y[:10], y[:10]), 0)  # for its imports
    tracemalloc.start()
    model.fit(WindowDataset(FeatureSource(x), y, y, y, scratch=tmp_path).feature_rows(), 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 4


def test_smote_by_class_gives_the_rows_of_smote_on_all(little_memory):
    rng = np.random.default_rng(0)
    y = rng.permutation(np.repeat([0, 1], [9, 20]))
    x = rng.standard_normal((len(y), 4), np.float32)
    expected_x, expected_y = SMOTE(random_state=3).fit_resample(x, y)
    rows = smote(FeatureRows(x, y, np.arange(len(y))), 3)
    np.testing.assert_array_equal(rows.x, expected_x)
    np.testing.assert_array_equal(rows.y, expected_y)


def test_a_full_disk_is_named_before_rows_are_written(little_memory, monkeypatch, tmp_path):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "posix_fallocate", refuse, raising=False)
    with pytest.raises(OSError, match="No space") as caught:
        scratch.scratch_array((100,), np.float32, tmp_path)
    assert f"The disk is full while writing {tmp_path}" in explain(caught.value)
