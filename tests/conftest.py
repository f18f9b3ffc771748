import os
import sys
from pathlib import Path
from types import SimpleNamespace

os.environ.update(
    WANDB_MODE="offline",
    WANDB_ERROR_REPORTING="false",
    MLFLOW_DISABLE_TELEMETRY="true",
    HF_HUB_OFFLINE="1",
    MASTER_ADDR="127.0.0.1",
    GLOO_SOCKET_IFNAME="lo",
    OMP_NUM_THREADS="1",
    MPLBACKEND="Agg",
)

import pytest
from hypothesis import settings

settings.register_profile("eegad", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("eegad")

USUAL_SHARED = Path(__file__).parents[2] / "shared"
SHARED = Path(os.environ.get("EEGAD_SHARED", USUAL_SHARED)).resolve()


@pytest.fixture(scope="session")
def shared():
    """The folder of real EEG and reference values."""
    if not (SHARED / "data").is_dir():
        pytest.skip(f"{SHARED}/data is absent; set EEGAD_SHARED to run the tests on real EEG")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def cache(tmp_path_factory):
    """One store for the whole test run, and never the user's own."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"
    os.environ["EEGAD_CACHE"] = str(folder)
    return folder


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch):
    """A test that needs the downloader puts its own fake in this one's place."""

    def download(**options):
        pytest.fail(f"tried to download {options}")

    monkeypatch.setitem(sys.modules, "openneuro", SimpleNamespace(download=download))


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """An empty working folder for a user's modules, which are forgotten afterwards."""
    folder = tmp_path / "workspace"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", [str(folder), *sys.path])
    monkeypatch.setattr("eegad.config.plugins._named", [])
    yield folder
    for name, module in list(sys.modules.items()):
        places = [vars(module).get("__file__")] if hasattr(module, "__dict__") else []
        if any(str(place).startswith(str(folder)) for place in places):
            del sys.modules[name]


def pytest_collection_modifyitems(config, items):
    """Tests that start SLURM's daemons or a browser run only when `-m` names them."""
    for marker in ("slurm", "browser"):
        if marker not in config.option.markexpr:
            config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker(marker)])
            items[:] = [item for item in items if not item.get_closest_marker(marker)]


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu"):
        import torch

        if not torch.cuda.is_available():
            pytest.skip("no CUDA GPU is visible")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """In CI, a test on real EEG may be skipped only where there is none."""
    report = yield
    there = os.environ.get("CI") and (SHARED.exists() or USUAL_SHARED.exists())
    if report.skipped and there and "shared" in getattr(item, "fixturenames", ()):
        report.outcome = "failed"
        report.longrepr = f"Real EEG is at hand, and this test was skipped. {report.longrepr[-1]}"
    return report
