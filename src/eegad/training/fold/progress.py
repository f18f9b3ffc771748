"""The progress bar of a fit."""

import sys
from typing import Any

from pytorch_lightning.callbacks import TQDMProgressBar
from pytorch_lightning.callbacks.progress.tqdm_progress import Tqdm


class ProgressBar(TQDMProgressBar):
    """One line that is wiped when it ends. Log lines are printed above it, which Lightning's
    default bar does not allow."""

    def _bar(self, description: str, position: int) -> Tqdm:
        shown = {"disable": self.is_disabled, "bar_format": self.BAR_FORMAT, "file": sys.stdout}
        return Tqdm(desc=description, position=position, leave=False, dynamic_ncols=True, **shown)

    def init_train_tqdm(self) -> Tqdm:
        return self._bar("Training", 0)

    def init_validation_tqdm(self) -> Tqdm:
        return Tqdm(disable=True)

    def init_test_tqdm(self) -> Tqdm:
        return self._bar("Testing", 0)

    def get_metrics(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        metrics = super().get_metrics(*arguments, **options)
        return {name: value for name, value in metrics.items() if name != "v_num"}
