"""The jobs of a command line, composed as Hydra would run them, with nothing written."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict, read_write

from eegad.commandline.launcher import jobs_at_once
from eegad.config.folders import CONF
from eegad.config.sweeps import is_grid, sweep_jobs
from eegad.errors import EegadError


@dataclass(frozen=True)
class ListedJob:
    """`enter` returns its config, and makes it the job that `HydraConfig` describes."""

    overrides: list[str]
    enter: Callable[[], DictConfig]


@dataclass(frozen=True)
class Listing:
    """`at_once` of the jobs run on this machine at a time, unless they go to a cluster."""

    jobs: list[ListedJob]
    at_once: int = 1
    on_cluster: bool = False


@contextmanager
def list_jobs(command: str, flags: Any, check: Callable[[DictConfig], None]) -> Iterator[Listing]:
    """`flags` come from `parse_flags`. `check` is given each job's config as it is entered."""
    overrides = list(flags.overrides)
    overrides += [f"hydra.searchpath=['file://{flags.config_dir}']"] * bool(flags.config_dir)
    with hydra.initialize_config_dir(flags.config_path or str(CONF), command, "1.3"):
        app: Any = GlobalHydra.instance().hydra
        sweeping = flags.multirun or app.get_mode(flags.config_name, overrides) == RunMode.MULTIRUN
        mode = RunMode.MULTIRUN if sweeping else RunMode.RUN
        top = app.compose_config(flags.config_name, [*overrides, f"hydra.mode={mode.name}"], mode)
        if not sweeping:
            yield Listing([ListedJob(overrides, partial(_enter, lambda: top, None, check))])
            return
        sweeper, launcher = top.hydra.sweeper, top.hydra.launcher
        if not is_grid(sweeper):
            raise EegadError(
                "dry_run=true cannot list the jobs of this hydra/sweeper, which chooses them as it "
                "goes. Try one of its settings without -m."
            )
        jobs = sweep_jobs(top.hydra.overrides.task, sweeper.params)
        load = app.config_loader.load_sweep_config
        listed = [
            ListedJob(job, partial(_enter, partial(load, top, job), number, check))
            for number, job in enumerate(jobs)
        ]
        HydraConfig.instance().set_config(top)
        yield Listing(listed, jobs_at_once(launcher, len(jobs)), "Slurm" in launcher._target_)


def asks_for_dry_run(overrides: Sequence[str]) -> bool:
    values = [o.partition("=")[2] for o in overrides if o.lstrip("+").startswith("dry_run=")]
    if values and "," in values[-1]:
        raise EegadError("dry_run cannot be swept. Give dry_run=true, or leave it out.")
    return bool(values) and values[-1].lower() in ("true", "1")


def _enter(
    compose: Callable[[], DictConfig], number: int | None, check: Callable[[DictConfig], None]
) -> DictConfig:
    config = compose()
    with read_write(config.hydra), open_dict(config.hydra):
        if number is not None:
            config.hydra.job.id, config.hydra.job.num = str(number), number
        HydraConfig.instance().set_config(config)
    folders = config.hydra.sweep
    folder = (
        Path(config.hydra.run.dir) if number is None else Path(folders.dir, str(folders.subdir))
    )
    with read_write(config.hydra), open_dict(config.hydra):
        config.hydra.runtime.output_dir = str(folder.absolute())
    HydraConfig.instance().set_config(config)
    task = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    check(task)
    return task
