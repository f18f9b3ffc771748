"""`python -m eegad.evaluate`: test a saved checkpoint on a dataset, without training."""

from collections.abc import Sequence

from omegaconf import DictConfig

from eegad.commandline.listing import Listing
from eegad.entry import Help, plain, run_hydra

_HELP = Help(
    "Test a trained model on a dataset that it has not seen, without training.",
    [
        "eegad evaluate checkpoint=outputs/mine data=apava data.root=DIR",
        "eegad evaluate checkpoint=outputs/mine data=demo 'imports=[my_models]'",
    ],
)


def _task(config: DictConfig) -> None:
    from eegad.training.job import evaluate, hydra_job

    with hydra_job() as (folder, invocation):
        evaluate(plain(config), folder, invocation)


def _dry_run(listing: Listing) -> None:
    from eegad.training.job import dry_run_command

    dry_run_command(listing)


def main(argv: Sequence[str] | None = None) -> None:
    run_hydra("evaluate", _task, argv, _HELP, _dry_run)


if __name__ == "__main__":
    main()
