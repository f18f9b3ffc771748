"""The `experiment=` recipes, and runs that stand for them without training."""

from functools import cache
from pathlib import Path

import hydra
from hydra.core.override_parser.overrides_parser import OverridesParser

from eegad.entry import CONF
from eegad.reporting.run import Run

EXPERIMENTS = sorted(f"{p.parent.name}/{p.stem}" for p in CONF.glob("experiment/*/[!_]*.yaml"))


@cache
def sweep(name):
    """Each swept key's overrides."""
    with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
        config = hydra.compose("train", [f"experiment={name}"], return_hydra_config=True)
    assert config.hydra.mode.name == "MULTIRUN"
    lines = [f"{key}={value}" for key, value in config.hydra.sweeper.params.items()]
    return {
        o.key_or_group: [f"{o.key_or_group}={v}" for v in o.sweep_string_iterator()]
        if o.is_sweep_override()
        else [o.input_line]
        for o in OverridesParser.create().parse_overrides(lines)
    }


def run_of(cfg, overrides=(), folder=Path("absent")):
    info = {"kind": "train", "model": cfg["model"]["name"], "split": cfg["split"]["name"]}
    info |= {"classes": cfg["data"]["classes"] or ["HC", "AD", "FTD"], "overrides": overrides}
    return Run(folder, info, cfg, {}, [])
