"""`python -m eegad.train`: preprocess, train, test and report."""

from collections.abc import Sequence

from omegaconf import DictConfig, OmegaConf

from eegad.commandline.listing import Listing
from eegad.entry import Help, plain, run_hydra
from eegad.processes.startup import large_imports

_HELP = Help(
    "Preprocess a dataset, train a model, test it on people that it has not seen, and write a "
    "report. The same command continues a job that was interrupted.",
    [
        "eegad train model=adformer_small data=demo split=kfold",
        "eegad train model=adformer data=adftd 'data.classes=[HC,AD]'",
        "eegad train model=module model.network=my_models.Net data=demo",
        "eegad train -m model=mtdnet data=demo data.overlap=0,0.5 seed=41,42",
    ],
)


def _task(config: DictConfig) -> float | None:
    """Returns the validation score, which a sweeper may optimise."""
    with large_imports():
        from eegad.training.job import hydra_job, train

    with hydra_job() as (folder, invocation):
        metrics = train(plain(config), folder, invocation)
    return metrics.get(OmegaConf.select(config, "select.monitor"))


def _dry_run(listing: Listing) -> None:
    from eegad.training.job import dry_run_command

    dry_run_command(listing)


def main(argv: Sequence[str] | None = None) -> None:
    run_hydra("train", _task, argv, _HELP, _dry_run)


if __name__ == "__main__":
    main()
