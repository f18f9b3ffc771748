import os
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from signals import eeg, folder_config, save

from eegad import cli
from eegad.data.cohort_loader import load_cohort
from eegad.datasets.configs import dataset_config
from eegad.datasets.listing import list_dataset
from eegad.provenance.hashes import digest
from eegad.storage import cache as leases
from eegad.storage import inventory
from eegad.storage.files import write_json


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


def prune(cache):
    cli.main(["cache", "prune", "--cache", str(cache), "--older-than", "0", "--downloads", "--yes"])


def everything(folder):
    return {path for path in folder.rglob("*") if path.name != ".leases.lock"}


def test_nothing_of_the_users_is_removed_wherever_it_lies(filled, tmp_path):
    cache, _ = filled
    edited, linked = sorted(cache.glob("store/*"))
    linked.symlink_to(linked.rename(tmp_path / "elsewhere"))
    hashed, long = "0123456789abcdef", "0123456789abcdef" * 2
    for name in [
        *(f"{part}/{name}/run.json" for part in ("store", "encoders") for name in ("a", hashed)),
        *(f"store/{hashed[::-1]}/entry.json", f"store/{edited.name}/notes.txt"),
        *("downloads/ds004504-1.0.8/README", f"downloads/ds004504-1.0.8.{hashed}.json"),
        *(f"demo/{hashed}/mine.edf", ".trash/thesis/a.tex", "leases/flat.pdf", f"leases/{long}"),
    ]:
        write_json(cache / name, {"format": 1})
    before = everything(tmp_path)
    prune(cache)
    assert everything(tmp_path) == before
    data = dataset_config("demo") | {"subjects": 1, "seconds": 2}
    list_dataset(data, cache)
    prune(cache)
    assert everything(tmp_path) == before


def test_what_each_release_wrote_is_removed(tmp_path):
    stored = Path(__file__).parents[1] / "stored"
    cache = shutil.copytree(stored / "2/work/cache", tmp_path / "cache")
    (cache / "store").symlink_to((cache / "store").rename(tmp_path / "big_disk"))
    shutil.copytree(stored / "1/entry", cache / "store/0123456789abcdef")
    write_json(cache / "demo/0123456789abcdef/sim-HC01.edf", {})
    write_json(cache / ".trash" / ("0123456789abcdef" * 2) / "entry.json", {})
    for name in ("ds1-1.0", "ds2-1.0"):
        write_json(cache / "downloads" / name / "participants.tsv", {})
        write_json(cache / f"downloads/{name}.{digest(['sub-*'])}.json", {"include": ["sub-*"]})
    os.utime(cache / "downloads/ds2-1.0/participants.tsv", (time.time() + 9,) * 2)  # edited
    prune(cache)
    left = {path.name.partition("-")[0] for path in cache.glob("*/*")}
    assert left == {"ds2"} and not list((tmp_path / "big_disk").iterdir())
