"""Modules that have moved stay importable under the names that earlier releases gave them."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Old module -> the modules that now hold its names.
MODULES = {
    "eegad.data.building": ("eegad.data.preprocess_subject",),
    "eegad.data.examples": ("eegad.data.batch",),
    "eegad.data.filling": ("eegad.data.preprocess_cohort",),
    "eegad.data.loading": ("eegad.data.cohort_loader",),
    "eegad.data.rows": ("eegad.data.window_dataset",),
    "eegad.pretraining.job": ("eegad.training.job.pretraining",),
    "eegad.training.checkpoint": ("eegad.models.checkpoint",),
    "eegad.training.tracking": ("eegad.training.job.tracking",),
    "eegad.training.transfer": ("eegad.training.job.evaluation",),
}
_RENAMED = {"Examples": "FeatureRows", "Roll": "CohortListing", "Rows": "WindowDataset"}


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(name) for name in MODULES[module.__name__]]

        def forward(name: str) -> Any:
            current = _RENAMED.get(name, name)
            for home in homes:
                if not name.startswith("__") and hasattr(home, current):
                    return getattr(home, current)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = forward


def install() -> None:
    sys.meta_path.append(_Forwarder())
