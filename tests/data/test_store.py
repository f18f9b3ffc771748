import os
import resource
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from signals import eeg, folder_config, save

from eegad import entry
from eegad.data import preprocess_subject
from eegad.data.cohort_loader import load_cohort


@pytest.fixture
def data(tmp_path):
    for seed in range(4):
        save(tmp_path / f"data/{'HC' if seed % 2 else 'AD'}/s{seed}.edf", eeg(4, seed))
    return folder_config(tmp_path / "data")


@pytest.fixture
def runs(monkeypatch):
    """Grows by one each time a recording is preprocessed."""
    calls, preprocess = [], preprocess_subject.preprocess
    monkeypatch.setattr(
        preprocess_subject, "preprocess", lambda *a: calls.append(1) or preprocess(*a)
    )
    return calls


def signals_of(cohort):
    return np.array([subject.signal() for subject in cohort.subjects])


def command(data, cache, *overrides):
    return [
        "data=files",
        f"data.root={data['root']}",
        f"paths.cache={cache}",
        "data.preprocessing.ica=false",
        f"hydra.run.dir={cache}/out",
        *overrides,
    ]


def test_only_a_changed_file_or_setting_is_preprocessed_again(data, tmp_path, runs):
    before = signals_of(load_cohort(data, tmp_path))
    load_cohort(data | {"window": 2.0, "overlap": 0.0, "jobs": 2}, tmp_path)
    assert len(runs) == 4
    path = tmp_path / "data/AD/s0.edf"
    status = path.stat()
    path.write_bytes(save(tmp_path / "other.edf", eeg(4, 9)).read_bytes())
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    changed = (signals_of(load_cohort(data, tmp_path)) != before).any((1, 2))
    assert path.stat().st_size == status.st_size and changed.sum() == 1 and len(runs) == 5
    load_cohort(folder_config(data["root"], {"h_freq": 30}), tmp_path)
    assert len(runs) == 9


def test_a_changed_companion_file_is_noticed(tmp_path):
    data = folder_config(save(tmp_path / "a.vhdr", eeg(4)))
    before = signals_of(load_cohort(data, tmp_path, labelled=False))
    save(tmp_path / "b.vhdr", eeg(4, 1)).with_suffix(".eeg").replace(tmp_path / "a.eeg")
    assert (signals_of(load_cohort(data, tmp_path, labelled=False)) != before).any()


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("signal.npy", lambda content: content[:-4]),
        ("signal.npy", lambda content: content[:-400] + bytes(400)),
        ("entry.json", lambda content: content[:50]),
        ("entry.json", lambda content: content.replace(b"512", b"513")),
        ("entry.json", lambda content: b"[]"),
    ],
)
def test_a_damaged_entry_is_rebuilt(data, tmp_path, runs, name, damage):
    cohort = load_cohort(data, tmp_path)
    expected, path = signals_of(cohort), cohort.subjects[0].folder / name
    path.write_bytes(damage(path.read_bytes()))
    again = load_cohort(data, tmp_path)
    assert again.subjects == cohort.subjects and len(runs) == 5
    np.testing.assert_array_equal(signals_of(again), expected)


def test_two_jobs_share_a_store_and_preprocess_once(data, tmp_path, runs):
    with ThreadPoolExecutor(2) as pool:  # each opens the lock file itself, as a process would
        first, second = pool.map(lambda _: load_cohort(data, tmp_path), range(2))
    assert first.subjects == second.subjects and len(runs) == 4


def test_a_warm_run_imports_neither_mne_nor_torch(data, tmp_path):
    load_cohort(data, tmp_path)
    code = (
        "import sys; from eegad.prepare import main; main(sys.argv[1:]); "
        "sys.exit(bool({'mne', 'torch', 'scipy'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code, *command(data, tmp_path)], check=True)


def test_a_full_disk_gives_one_message_and_the_next_run_the_same_result(data, tmp_path):
    expected = signals_of(load_cohort(data, tmp_path / "roomy"))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        with pytest.raises(OSError) as failure:
            load_cohort(data | {"skip_bad": True}, tmp_path / "full")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "disk is full while writing" in entry.explain(failure.value)
    assert not list((tmp_path / "full").rglob("*.npy"))
    np.testing.assert_array_equal(signals_of(load_cohort(data, tmp_path / "full")), expected)


def test_a_killed_parallel_run_keeps_what_it_finished_and_leaves_no_worker(data, tmp_path, runs):
    for seed in range(4, 24):
        save(tmp_path / f"data/HC/s{seed}.edf", eeg(4, seed))
    cache = tmp_path / "killed"
    job = psutil.Popen(
        [sys.executable, "-m", "eegad.prepare", *command(data, cache, "data.jobs=2")]
    )
    while not list(cache.glob("store/*/entry.json")):
        assert job.poll() is None
        time.sleep(0.005)
    workers = job.children()
    job.send_signal(signal.SIGKILL)
    job.wait()

    def alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 30
    while any(map(alive, workers)):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    finished = len(list(cache.glob("store/*/entry.json")))
    resumed = signals_of(load_cohort(data, cache))
    assert len(workers) >= 2 and 0 < len(runs) == 24 - finished
    assert not list(cache.rglob("*.part*"))
    np.testing.assert_array_equal(resumed, signals_of(load_cohort(data, tmp_path / "whole")))
