"""`python -m eegad.train`: preprocess, train, test and report."""

from collections.abc import Sequence

from omegaconf import DictConfig

from eegad.entry import run_hydra


def _task(config: DictConfig) -> float | None:
    from eegad.training.job.lifecycle import from_hydra, train

    return from_hydra(train, config)


def main(argv: Sequence[str] | None = None) -> None:
    run_hydra("train", _task, argv)


if __name__ == "__main__":
    main()
