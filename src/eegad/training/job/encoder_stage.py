"""Pretraining as the first stage of a training job."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

from filelock import FileLock

from eegad.entry import compose
from eegad.errors import EegadError
from eegad.files import digest
from eegad.training.devices.cluster import is_leader
from eegad.training.job.pretraining import pretrain
from eegad.training.job.tracking import Invocation
from eegad.training.spec import HARDWARE


def pretrain_first(cfg: dict[str, Any], datasets: list[str]) -> Path:
    """Run the `pretraining` block of a training config, and return the encoders' folder.

    The folder is in the cache and named after the settings, so the jobs of a sweep share it.
    """
    own = pretraining_config(cfg, datasets)
    settings = {key: value for key, value in own.items() if key not in ("logger", "paths")}
    folder = Path(cfg["paths"]["cache"]).expanduser() / "encoders" / digest(settings)
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".turn") if is_leader() else nullcontext():
        pretrain(own, folder, Invocation())
    return folder


def pretraining_config(cfg: dict[str, Any], datasets: list[str]) -> dict[str, Any]:
    """The run's model, seed and hardware, with the recipe of pretrain.yaml.

    Of the run's own `datasets`, only the training people of its split are used.
    """
    wanted = cfg["pretraining"]
    own = compose("pretrain", [f"objective={wanted['objective']}"])
    corpus = wanted["datasets"] or datasets
    downstream = [name for name in datasets if name in corpus]
    data = cfg["data"] | {key: own["data"][key] for key in ("drop_last", "group_size")}
    data |= {key: wanted[key] for key in ("batch_size", "max_windows")}
    if wanted["datasets"]:
        if "datasets" not in data:
            raise EegadError(
                "pretraining.datasets needs data=multi, which says where each dataset lies. "
                f"Use data=multi data.datasets=[{datasets[0]}]."
            )
        band = {key: own["data"]["preprocessing"][key] for key in ("l_freq", "h_freq")}
        data |= {
            "datasets": corpus,
            "options": {name: v for name, v in data["options"].items() if name in corpus},
            "preprocessing": data["preprocessing"] | band,
            "classes": None,
        }
    own |= {key: cfg[key] for key in ("model", "seed", "paths", "logger")} | {"data": data}
    own["objective"] |= wanted["options"]
    own["optim"]["lr"] = wanted["lr"]
    own["trainer"] |= {
        key: cfg["trainer"][key] for key in (*HARDWARE, "precision", "limit_train_batches")
    }
    own["trainer"]["max_epochs"] = wanted["max_epochs"]
    if downstream:
        own["split"] = cfg["split"]
        own["downstream"] |= {"datasets": downstream, "classes": cfg["data"]["classes"]}
    else:
        own["probe"]["every"] = None
    return own
