"""`python -m eegad.pretrain`: train an encoder without labels."""

from collections.abc import Sequence

from omegaconf import DictConfig

from eegad.commandline.listing import Listing
from eegad.entry import Help, plain, run_hydra

_HELP = Help(
    "Train an encoder without labels, to be fine-tuned with `eegad train pretrained=`. With a "
    "split, it sees only that split's training people.",
    [
        "eegad pretrain model=lead_small data=demo split=mccv",
        "eegad pretrain data=multi 'data.datasets=[adftd,tdbrain]' data.root=DIR",
    ],
)


def _task(config: DictConfig) -> None:
    from eegad.training.job import hydra_job, pretrain

    with hydra_job() as (folder, invocation):
        pretrain(plain(config), folder, invocation)


def _dry_run(listing: Listing) -> None:
    from eegad.training.job import dry_run_command

    dry_run_command(listing)


def main(argv: Sequence[str] | None = None) -> None:
    run_hydra("pretrain", _task, argv, _HELP, _dry_run)


if __name__ == "__main__":
    main()
