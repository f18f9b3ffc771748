"""The job's W&B run."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from eegad.files import read_json
from eegad.training.job.folder import read_record

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Invocation:
    """How a job was started: its overrides, and its sweep's and experiment's names."""

    overrides: list[str] = field(default_factory=list)
    sweep: str | None = None
    experiment: str | None = None


@dataclass
class Tracker:
    """Sends scores to W&B; does nothing without a `run`. It can be passed to a DDP process."""

    run: Any = None

    def log_epoch(self, row: Mapping[str, float], prefix: str = "") -> None:
        if self.run is not None:
            self.run.log({k if k == "epoch" else prefix + k: value for k, value in row.items()})

    def log_results(self, folder: Path) -> None:
        if self.run is not None:
            from eegad.reporting.wandb_panels import log_results

            record = read_record(folder)
            log_results(self.run, folder)
            self.run.summary.update(read_json(folder / "metrics.json"))
            self.run.summary.update({key: record[key] for key in ("parameters", "train_seconds")})
            if record["simulated"]:
                self.run.tags = sorted({*self.run.tags, "simulated"})


@contextmanager
def tracking(cfg: Mapping[str, Any], folder: Path, kind: str, how: Invocation) -> Iterator[Tracker]:
    """One W&B run for the block, under `logger=wandb`. It ends as failed if the block raises."""
    if cfg["logger"]["name"] != "wandb":
        yield Tracker()
        return
    run = _start(cfg, folder, kind, how)
    try:
        yield Tracker(run)
    except BaseException:
        run.finish(exit_code=1)
        raise
    run.finish()


def _start(cfg: Mapping[str, Any], folder: Path, kind: str, how: Invocation) -> Any:
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
    import wandb

    logger, model = cfg["logger"], cfg.get("model", {})
    names = {group: cfg[group]["name"] for group in ("model", "data", "split") if group in cfg}
    labels = names | ({"experiment": how.experiment} if how.experiment else {})
    sizes = [str(model[key]) for key in ("patch_lengths", "channel_counts") if key in model]
    run = wandb.init(
        project=logger["project"],
        entity=logger["entity"],
        name=" ".join(
            [*names.values(), f"seed {cfg['seed']}", *([f"#{folder.name}"] if how.sweep else [])]
        ),
        group=logger["group"] or how.sweep,
        job_type=kind,
        tags=[*(f"{key}:{value}"[:64] for key, value in labels.items()), *map(str, logger["tags"])],
        config={**cfg, "granularity": " ".join(size.replace(" ", "") for size in sizes) or None},
        dir=folder,
        mode=logger["mode"] or _default_mode(),
        reinit="create_new",
        settings=wandb.Settings(console="off", quiet=True, save_code=False),
    )
    run.define_metric("*", step_metric="epoch")
    return run


def _default_mode() -> Any:
    """Online for someone who has logged in. A sweep must not stop at a login prompt."""
    import wandb

    if chosen := os.environ.get("WANDB_MODE"):
        return chosen
    settings = wandb.Settings()
    host = urlsplit(os.environ.get("WANDB_BASE_URL", settings.base_url)).netloc
    credentials = Path(os.environ.get("NETRC", "~/.netrc")).expanduser()
    in_environment = {"WANDB_API_KEY", "WANDB_IDENTITY_TOKEN_FILE"} & set(os.environ)
    if in_environment or (credentials.is_file() and host in credentials.read_text()):
        return "online"
    log.warning("No W&B login was found, so this run is offline. Upload it with `wandb sync`.")
    return "offline"
