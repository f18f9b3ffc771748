"""`eegad audit data=...`: can a score on this cohort be believed?"""

from collections.abc import Sequence
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from eegad import entry


def _task(config: DictConfig) -> None:
    from eegad.analysis.audit.job import audit
    from eegad.analysis.audit.report import print_audit, write_audit

    result = audit(entry.plain(config))
    page = write_audit(result, Path(HydraConfig.get().runtime.output_dir))
    print_audit(result, page)


def main(argv: Sequence[str] | None = None) -> None:
    entry.run_hydra("audit", _task, argv)


if __name__ == "__main__":
    main()
