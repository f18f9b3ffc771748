"""Preprocess a dataset into the store and report on its quality: `python -m eegad.prepare`."""

from collections.abc import Sequence
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from eegad import entry

_HELP = entry.Help(
    "Preprocess a dataset into the store, and write a report of what was kept, what was left out "
    "and why. It needs no labels.",
    [
        "eegad prepare data=files data.root=recording.edf",
        "eegad prepare data=files data.manifest=subjects.csv data.state=closed",
        "eegad prepare data=files data.root=egi data.preprocessing.montage=GSN-HydroCel-128",
    ],
)


def prepare(config: DictConfig) -> None:
    from eegad.config import plugins
    from eegad.config.jobs import CommandSettings
    from eegad.data.cohort_loader import load_cohort
    from eegad.data.controls import controlled, refuse_controls
    from eegad.data.quality import print_quality, write_quality
    from eegad.provenance.reuse import Reuse

    settings = CommandSettings.parse(entry.plain(config))
    refuse_controls(settings.data, "prepare", "permute", "max_seconds")
    plugins.import_modules(settings.imports)
    reuse = Reuse(keep=settings.resume == "any")
    cohort = load_cohort(settings.data.plain(), settings.paths.cache, labelled=False, reuse=reuse)
    cohort = controlled(cohort, settings.data)
    cohort.notes += settings.option_notes
    folder = Path(HydraConfig.get().runtime.output_dir)
    write_quality(cohort, folder / "quality.csv")
    print_quality(cohort)
    for note in (*cohort.notes, *reuse.notes):
        print(f"note: {note}")
    count, minutes = len(cohort.subjects), sum(s.quality["minutes_kept"] for s in cohort.subjects)
    print(
        f"{count} subject{'s' * (count > 1)}, {minutes:,.1f} minutes, {len(cohort.channels)} "
        f"channels at {cohort.sfreq:g} Hz, in {cohort.subjects[0].folder.parent}\n"
        f"Quality table: {folder / 'quality.csv'}"
    )

    from eegad.reporting.quality.overview import write_quality_report

    print(f"Quality report: {write_quality_report(cohort, folder)}")


def main(argv: Sequence[str] | None = None) -> None:
    entry.run_hydra("prepare", prepare, argv, _HELP)


if __name__ == "__main__":
    main()
