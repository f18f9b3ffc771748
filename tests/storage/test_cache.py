import os
import time

import numpy as np
import pytest
from signals import eeg, folder_config, save

from eegad import cli
from eegad.data.cohort_loader import load_cohort
from eegad.storage import cache as leases
from eegad.storage import inventory


@pytest.fixture
def filled(tmp_path):
    """A cache with two datasets that no process uses, and a function that loads one again."""

    def load(name):
        return load_cohort(
            folder_config(tmp_path / name) | {"name": name}, tmp_path / "cache", False
        )

    for seed, name in enumerate(("old", "new")):
        save(tmp_path / name / "a.edf", eeg(4, seed))
    (subject,), _ = load("old").subjects, load("new")
    leases.release()
    os.utime(subject.folder, (time.time() - 40 * 86400,) * 2)
    return tmp_path / "cache", load


def datasets(cache):
    return sorted(item.dataset for item in inventory.list_items(cache))


def test_the_list_gives_each_datasets_size_and_last_use(filled, capsys):
    cache, _ = filled
    cli.main(["cache", "--cache", str(cache)])
    rows = {line.split()[0]: line.split() for line in capsys.readouterr().out.splitlines()}
    assert rows["new"][-1] == time.strftime("%Y-%m-%d") != rows["old"][-1]
    on_disk = sum(path.stat().st_size for path in cache.glob("store/*/*"))
    assert sum(item.size for item in inventory.list_items(cache)) == on_disk > 2 * 19 * 512 * 4


def test_pruning_shows_first_and_removes_only_what_is_old(filled, capsys):
    cache, load = filled
    cli.main(["cache", "prune", "--cache", str(cache)])
    assert "old" in capsys.readouterr().out and datasets(cache) == ["new", "old"]
    cli.main(["cache", "prune", "--cache", str(cache), "--yes"])
    assert datasets(cache) == ["new"] and not list(cache.glob(".trash/*"))
    assert np.isfinite(load("old").subjects[0].signal()).all()


def test_what_a_running_job_uses_stays_even_if_it_started_after_the_list_was_shown(filled):
    cache, load = filled
    shown = inventory.not_in_use(cache, inventory.list_items(cache))
    (subject,) = load("old").subjects
    assert len(shown) == 2 and [item.dataset for item in inventory.remove(cache, shown)] == ["new"]
    cli.main(["cache", "prune", "--cache", str(cache), "--older-than", "0", "--yes"])
    assert subject.signal().shape == (19, 512)
