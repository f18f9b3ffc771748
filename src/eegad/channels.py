"""`eegad channels`: rank channels by directed phase transfer entropy on a selection set."""

from collections.abc import Sequence
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from eegad.entry import Help, plain, run_hydra

_HELP = Help(
    "Rank channels by directed phase transfer entropy on a few people, as DTCA-Net does. "
    "`eegad train selection=FOLDER` then uses the best channels, and leaves those people out.",
    ["eegad channels data=adftd data.root=ds004504 hydra.run.dir=outputs/channels"],
)


def _task(config: DictConfig) -> None:
    from eegad.analysis.channel_report import write_selection
    from eegad.analysis.channel_selection import select_channels

    write_selection(select_channels(plain(config)), Path(HydraConfig.get().runtime.output_dir))


def main(argv: Sequence[str] | None = None) -> None:
    run_hydra("channels", _task, argv, _HELP)


if __name__ == "__main__":
    main()
