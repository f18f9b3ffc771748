"""What the commands share: their help, their messages, and running Hydra."""

from eegad.commandline.arguments import add_import_option, parser

__all__ = ["add_import_option", "parser"]
