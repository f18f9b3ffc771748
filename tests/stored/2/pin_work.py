"""How `work/` and `work.json` were made, with commit 1a662b6: `python pin_work.py OUT`."""

import json
import os
import shutil
import sys
from contextlib import chdir, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
from eegad.files import read_csv

import eegad
from eegad import calibrate, report, search, train
from eegad.callbacks.epochs import EpochRecord
from eegad.datasets.simulation import CHANNELS, draw_traits, simulate, write_edf

FEW = ("F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2")
DATA = (
    "data=files data.manifest=recordings/subjects.csv data.jobs=1 trainer=cpu "
    f"data.preprocessing.channels=[{','.join(FEW)}] data.preprocessing.ica=false "
    "data.preprocessing.sfreq=100"
)
SMALL = "model.d_model=4 model.d_ff=4 model.n_heads=1 model.n_layers=1 data.batch_size=16"
PATCHES = f"{SMALL} model.patch_lengths=[25] model.channel_counts=[]"
OWN = "model=module model.network=lab_model.Net data.batch_size=16 optim.lr=0.01"
FOLDS = "split=kfold split.folds=2"
FINISHED = {
    "network": f"model=adformer_small {PATCHES} trainer.max_epochs=2",
    "spectral": f"model=spectral data.window=4 {FOLDS}",
    "markers": "model=markers",
    "own_module": f"{OWN} trainer.max_epochs=2",
    "rates": f"model=lead2_small {SMALL} model.rates=[100,50] model.patch_length=50 "
    "model.stride=50 data.group_size=2 trainer.max_epochs=1",
    "pretrained": f"model=lead_small {PATCHES} trainer.max_epochs=1 "
    "pretraining.objective=contrastive pretraining.max_epochs=1 pretraining.batch_size=16 "
    "+pretraining.options.d_hidden=4 +pretraining.options.d_projection=4",
}
# With the number of epochs, over all folds, after which each is stopped.
INTERRUPTED = {
    "interrupted": (f"model=adformer_small {PATCHES} optim.lr=0.01 trainer.max_epochs=4", 2),
    "interrupted_folds": (f"{OWN} {FOLDS} trainer.max_epochs=3", 4),
}
SWEEP = "-m model=spectral data.window=4 model.c=0.01,1"
SEARCH = "model=spectral data.window=4 model.c=tag(log,interval(1e-4,10))"
NET = """from torch import nn


class Net(nn.Module):
    def __init__(self, n_channels, n_classes):
        super().__init__()
        self.filters = nn.Conv1d(n_channels, 2, 5)
        self.out = nn.Linear(2, n_classes)

    def forward(self, x):
        return self.out(self.filters(x).square().mean(-1))
"""
NEW = "recordings/new.edf"
LEFT_OUT = ("*.lock", "leases", "*.log", "logs", "multirun.yaml", "__pycache__", "controls")


def record(path, label, seed, channels):
    signal = simulate(draw_traits(label, np.random.default_rng(seed)), 10, 100, seed)
    Path(path).parent.mkdir(exist_ok=True)
    write_edf(Path(path), signal[[CHANNELS.index(name) for name in channels]], 100, channels)


def start(main, overrides, *flags):
    """Run a command in its default folder."""
    before, arguments = set(Path().glob("[om]*/*")), [*DATA.split(), *overrides.split()]
    with suppress(SystemExit):
        main([*arguments, *flags])
    (folder,) = set(Path().glob("[om]*/*")) - before
    return {"arguments": " ".join(arguments), "folder": folder.as_posix()}


def interrupt(overrides, epochs):
    original, count = EpochRecord.on_train_epoch_end, iter(range(1, 99))

    def stop(*arguments):
        original(*arguments)
        if next(count) == epochs:
            raise KeyboardInterrupt

    with patch.object(EpochRecord, "on_train_epoch_end", stop):
        return start(train.main, overrides)


def tested(folder):
    return {row["subject"]: float(row["p_AD"]) for row in read_csv(Path(folder, "subjects.csv"))}


def predicted(model):
    result = eegad.load(model, imports=["lab_model"]).predict(NEW, cleaned=True)
    return {key: result[key] for key in ("status", "predicted", "probabilities")}


def work():
    people = [(f"{label}{n}", label) for label in ("HC", "AD") for n in range(5)]
    for seed, (name, label) in enumerate(people):
        record(f"recordings/{name}.edf", label, seed, FEW)
    rows = [f"{name}.edf,{name},{label},{60 + i}\n" for i, (name, label) in enumerate(people)]
    Path("recordings/subjects.csv").write_text("".join(["path,subject,label,age\n", *rows]))
    record(NEW, "AD", 20, CHANNELS)
    for seed in range(30, 34):
        record(f"controls/c{seed}.edf", "HC", seed, CHANNELS)
    Path("lab_model.py").write_text(NET)

    jobs = {name: start(train.main, overrides) for name, overrides in FINISHED.items()}
    for job in jobs.values():
        job |= {"tested": tested(job["folder"]), "new": predicted(job["folder"])}
    for name, (overrides, epochs) in INTERRUPTED.items():
        jobs[name] = interrupt(overrides, epochs)
        whole = eegad.run(*jobs[name]["arguments"].split(), folder=f"whole/{name}")
        jobs[name] |= {"tested": tested(whole.folder), "loss": list(whole.history["train/loss"])}
    shutil.rmtree("whole")
    jobs["sweep"] = start(train.main, SWEEP)
    report.main([jobs["sweep"]["folder"]])
    jobs["search"] = start(search.main, SEARCH, "--trials", "2")
    models = {"lab_markers": "markers", "lab_network": jobs["network"]["folder"]}
    for name, model in models.items():
        flags = f"controls --false-alarms 0.25 --cleaned --jobs 1 --model {model} --out {name}"
        calibrate.main(flags.split())
        jobs[name] = {"folder": name, "new": predicted(name)}
    (marker_model,) = Path("lab_markers").glob("model/*.json")
    entries = {
        path.parent.name: str(np.load(path)["about"].tobytes(), "utf-8").split('"')[1]
        for path in sorted(Path("cache/store").glob("*/preview-0000.npz"))
    }
    markers = {"file": marker_model.as_posix(), "new": predicted(marker_model)}
    return {"jobs": jobs, "entries": entries, "marker_model": markers}


def keep(root, pins, out):
    """Jobs are kept under short names, since git ignores outputs/ and multirun/."""
    for name, job in pins["jobs"].items():
        (root / "jobs").mkdir(exist_ok=True)
        (root / job["folder"]).rename(root / "jobs" / name)
    ignored = shutil.ignore_patterns(*LEFT_OUT, "outputs", "multirun")
    shutil.copytree(root, out / "work", ignore=ignored)
    for path in (out / "work").rglob("*.*"):
        if path.suffix == ".html":
            path.write_text("<!-- The page is left out, for its size. -->\n")
        elif path.suffix in (".json", ".yaml", ".csv", ".md", ".tex"):
            path.write_bytes(path.read_bytes().replace(bytes(root), b"/WORKSPACE"))
    (out / "work.json").write_text(json.dumps(pins, indent=1) + "\n")


if __name__ == "__main__":
    out = Path(sys.argv[1]).resolve()
    with TemporaryDirectory() as scratch, chdir(scratch):
        os.environ["EEGAD_CACHE"] = str(Path.cwd() / "cache")
        keep(Path.cwd(), work(), out)
