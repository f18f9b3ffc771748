"""What commands and scripts start from: composing a config, running Hydra, and plain errors."""

from eegad.commandline.help_text import Help
from eegad.commandline.hydra_app import run_hydra
from eegad.commandline.messages import explain, plain_errors
from eegad.config.composition import compose, plain
from eegad.config.folders import CONF

__all__ = ["CONF", "Help", "compose", "explain", "plain", "plain_errors", "run_hydra"]
