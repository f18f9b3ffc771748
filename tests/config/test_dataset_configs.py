import subprocess
import sys
from pathlib import Path

import pytest

from eegad.config.meanings import header
from eegad.datasets.configs import dataset_config
from eegad.datasets.listing import expand
from eegad.entry import CONF, compose
from eegad.errors import EegadError

NAMES = sorted(path.stem for path in (CONF / "data").glob("[!_]*.yaml"))


def multi(*overrides):
    return expand(compose("prepare", ["data=multi", *overrides])["data"])


@pytest.mark.parametrize("name", ["adftd", "caueeg", "cnbpm", "eegmat", "demo"])
def test_a_dataset_of_a_multi_run_is_configured_as_it_is_alone(name):
    alone = compose("prepare", [f"data={name}", "data.classes=[HC,AD]"])["data"]
    assert multi(f"data.datasets=[{name}]", "data.classes=[HC,AD]") == [alone]


def test_every_dataset_is_named_for_its_file_and_gives_its_credit():
    assert [dataset_config(name)["name"] for name in NAMES] == NAMES
    for name in (name for name in NAMES if dataset_config(name).get("published")):
        fields = {line.partition(":")[0] for line in header(CONF / "data" / f"{name}.yaml")}
        assert {"Credit", "Licence", "Tested on"} <= fields, name


def test_the_run_sets_what_is_shared_and_each_dataset_keeps_the_rest():
    caueeg, clinic = multi(
        "data.datasets=[caueeg,clinic]",
        "data.root=/eeg",
        "data.window=4",
        "data.preprocessing.sfreq=200",
        "data.preprocessing.ica=false",
        "+data.options.clinic.base=files",
        "+data.options.clinic.root=/elsewhere",
        "+data.options.clinic.done.l_freq=1",
    )
    assert (Path(caueeg["root"]), clinic["root"]) == (Path("/eeg/caueeg"), "/elsewhere")
    assert (clinic["name"], clinic["done"]["l_freq"], caueeg["done"]["l_freq"]) == (
        "clinic",
        1,
        None,
    )
    assert [cfg["preprocessing"]["notch"] for cfg in (caueeg, clinic)] == [60, "auto"]
    for cfg in (caueeg, clinic):
        assert (cfg["window"], cfg["classes"]) == (4, None)
        assert (cfg["preprocessing"]["sfreq"], cfg["preprocessing"]["ica"]) == (200, False)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([], "needs a list"),
        (["data.datasets=[adftd,adftd]"], "must appear once"),
        (["data.datasets=[clinic]"], "base=files"),
        (["data.datasets=[adftd]", "+data.options.apva.root=x"], "not in data.datasets"),
        (["data.datasets=[adftd]", "+data.options.adftd.rooot=x"], "rooot is not known"),
        (["data.datasets=[adftd]", "+data.options.adftd.window=2"], "Set data.window"),
    ],
)
def test_a_wrong_multi_option_names_the_fix(overrides, message):
    with pytest.raises(EegadError, match=message):
        multi(*overrides)


def test_listing_imports_neither_mne_nor_torch():
    readers = {dataset_config(n).get("reader") for n in NAMES if n != "demo"} - {None}
    modules = ", ".join({reader.rpartition(".")[0] for reader in readers})
    check = f"import sys, {modules}; print({{'mne', 'torch'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"
