"""`eegad audit data=...`: can a score on this cohort be believed?"""

from collections.abc import Sequence
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from eegad import entry

_HELP = entry.Help(
    "Check whether a score on a cohort can be believed: look for copies, one person in several "
    "files, outliers, swapped channels, and things other than the EEG that predict the label.",
    [
        "eegad audit data=files data.manifest=subjects.csv 'data.classes=[HC,AD]'",
        "eegad audit data=adftd data.root=ds004504 split=kfold",
    ],
)


def _task(config: DictConfig) -> None:
    from eegad.analysis.audit.job import audit
    from eegad.analysis.audit.report import print_audit, write_audit

    result = audit(entry.plain(config))
    page = write_audit(result, Path(HydraConfig.get().runtime.output_dir))
    print_audit(result, page)


def main(argv: Sequence[str] | None = None) -> None:
    entry.run_hydra("audit", _task, argv, _HELP)


if __name__ == "__main__":
    main()
