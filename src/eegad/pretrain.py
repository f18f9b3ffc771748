"""`python -m eegad.pretrain`: train an encoder without labels."""

from collections.abc import Sequence

from omegaconf import DictConfig

from eegad.entry import run_hydra


def _task(config: DictConfig) -> float | None:
    from eegad.training.job.lifecycle import from_hydra
    from eegad.training.job.pretraining import pretrain

    return from_hydra(pretrain, config)


def main(argv: Sequence[str] | None = None) -> None:
    run_hydra("pretrain", _task, argv)


if __name__ == "__main__":
    main()
