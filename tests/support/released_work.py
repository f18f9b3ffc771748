"""A user's working folder and cache as release 2 left them, rebuilt from `stored/2/work`.

Nothing here imports eegad: it describes that release, and must not follow the code.
"""

import hashlib
import json
import os
import shutil
from pathlib import Path

SECOND = Path(__file__).parents[1] / "stored" / "2"
PINS = json.loads((SECOND / "work.json").read_text())
JOBS = PINS["jobs"]
FINISHED = [name for name, job in JOBS.items() if {"tested", "new"} <= set(job)]
NEW = "recordings/new.edf"


def entry_key(recording):
    """How release 2 named a store entry: by its file's path, size and times, and the settings."""
    path, status = str(recording.resolve()), recording.stat()
    load = ["eegad.datasets.formats.read_recording", [path], []]
    done = {"l_freq": None, "h_freq": None, "notch": False, "ica": False}
    stamps = {path: [status.st_size, status.st_mtime_ns, status.st_ctime_ns]}
    settings = {
        "channels": ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"],
        "montage": "auto",
        "l_freq": 0.5,
        "h_freq": 45.0,
        "notch": "auto",
        "reference": "average",
        "ica": False,
        "sfreq": 100.0,
    }
    content = [1, 1, [[recording.name, load, done, stamps]], settings, None]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def unpack(folder, monkeypatch):
    """Fill the working `folder`, with each job where its command put it, and use its cache."""
    shutil.copytree(SECOND / "work", folder, dirs_exist_ok=True)
    for path in folder.rglob("*"):
        if path.suffix in (".json", ".yaml", ".csv") and b"/WORKSPACE" in path.read_bytes():
            path.write_bytes(path.read_bytes().replace(b"/WORKSPACE", folder.as_posix().encode()))
    for name, job in JOBS.items():
        (folder / job["folder"]).parent.mkdir(exist_ok=True)
        (folder / "jobs" / name).rename(folder / job["folder"])
    for name, recording in PINS["entries"].items():
        entry = folder / "cache/store" / name
        _, written = json.loads((entry / "entry.json").read_text())["written"]
        os.utime(entry / "signal.npy", ns=(written, written))
        key, code = entry_key(folder / "recordings" / recording), name.partition("-")[2]
        entry.rename(entry.with_name(f"{key}-{code}"))
    monkeypatch.setenv("EEGAD_CACHE", str(folder / "cache"))


def computed(folder):
    """The arrays, checkpoints and histories below a folder. Moving or linking one leaves this as
    it is; writing one again, or another beside it, does not."""
    patterns = ("*.npy", "*.npz", "*.ckpt", "history.csv")
    paths = (path for pattern in patterns for path in Path(folder).rglob(pattern))
    found = [path.stat() for path in paths if not path.name.startswith("description-")]
    assert found
    return {(status.st_ino, status.st_mtime_ns) for status in found}
