"""Preprocess a dataset into the store and show its quality table: `python -m eegad.prepare`."""

from collections.abc import Sequence
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from eegad import entry


def prepare(config: DictConfig) -> None:
    from eegad.data.cohort_loader import load_cohort
    from eegad.data.quality import print_quality, write_quality

    cfg = entry.plain(config)
    cohort = load_cohort(cfg["data"], cfg["paths"]["cache"], labelled=False)
    table = Path(HydraConfig.get().runtime.output_dir) / "quality.csv"
    write_quality(cohort, table)
    print_quality(cohort)
    for note in cohort.notes:
        print(f"note: {note}")
    count, minutes = len(cohort.subjects), sum(s.quality["minutes_kept"] for s in cohort.subjects)
    print(
        f"{count} subject{'s' * (count > 1)}, {minutes:,.1f} minutes, {len(cohort.channels)} "
        f"channels at {cohort.sfreq:g} Hz, in {cohort.subjects[0].folder.parent}\n"
        f"Quality table: {table}"
    )


def main(argv: Sequence[str] | None = None) -> None:
    entry.run_hydra("prepare", prepare, argv)


if __name__ == "__main__":
    main()
