"""`python -m eegad.evaluate`: test a saved checkpoint on a dataset, without training."""

from collections.abc import Sequence

from omegaconf import DictConfig

from eegad.entry import run_hydra


def _task(config: DictConfig) -> float | None:
    from eegad.training.job.evaluation import evaluate
    from eegad.training.job.lifecycle import from_hydra

    return from_hydra(evaluate, config)


def main(argv: Sequence[str] | None = None) -> None:
    run_hydra("evaluate", _task, argv)


if __name__ == "__main__":
    main()
