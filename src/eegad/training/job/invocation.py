"""How a job was started."""

import logging
import os
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from eegad.commandline.messages import explain
from eegad.composition import plain

log = logging.getLogger(__name__)


def _new_token() -> str:
    return uuid.uuid4().hex[:12]


@dataclass(frozen=True)
class Invocation:
    """A job's `overrides`, and the names of its sweep and experiment.

    All jobs of one command share a `token`, also when they are requeued. `numbered` says that the
    job's folder is named by its place in a Hydra sweep. `choices` holds the chosen name by group.
    """

    overrides: list[str] = field(default_factory=list)
    sweep: str | None = None
    experiment: str | None = None
    token: str = field(default_factory=_new_token)
    numbered: bool = False
    choices: dict[str, str | None] = field(default_factory=dict)


Job = Callable[[dict[str, Any], Path, Invocation], dict[str, float]]


def from_hydra(job: Job, config: DictConfig) -> float | None:
    """Run a job in Hydra's folder. Returns the validation score, which a sweeper may optimise."""
    hydra = HydraConfig.get()
    folder, sweeping = Path(hydra.runtime.output_dir), hydra.mode == RunMode.MULTIRUN
    how = Invocation(
        list(hydra.overrides.task),
        Path(hydra.sweep.dir).resolve().name if sweeping else None,
        hydra.runtime.choices.get("experiment"),
        os.environ.get("EEGAD_INVOCATION") or _new_token(),
        sweeping and folder.name.isdigit(),
        dict(hydra.runtime.choices),
    )
    try:
        return job(plain(config), folder, how).get(OmegaConf.select(config, "select.monitor"))
    except Exception as error:
        if sweeping:  # Hydra goes on to the next job, and raises the first failure at the end
            log.error("Job %s failed: %s", folder.name, explain(error) or repr(error))
        raise
