"""`eegad.load_cohort`: a preprocessed dataset, from Python."""

from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from eegad.api.configs import composed
from eegad.config.blocks import Windowing
from eegad.config.folders import also_searching
from eegad.config.jobs import CommandSettings
from eegad.config.plugins import import_modules
from eegad.data import cohort_loader
from eegad.data.cohort import Cohort, Subject
from eegad.data.controls import controlled
from eegad.data.windows import cut, subject_starts, window_shape
from eegad.errors import EegadError, suggestion
from eegad.provenance.code import reload_edited
from eegad.provenance.reuse import Reuse

if TYPE_CHECKING:
    from mne.io import RawArray


def load_cohort(*overrides: str, config_dir: Path | str | None = None) -> "LoadedCohort":
    """Preprocess a dataset, or find it in the store, as a training job would.

    Args:
        *overrides: As for `eegad train`, such as `"data=adftd"` and `"data.root=ds004504"`.
        config_dir: A folder with configs of your own, as `--config-dir`.
    """
    with also_searching(config_dir):
        settings = CommandSettings.parse(composed("train", overrides))
        reload_edited(*settings.imports)
        import_modules(settings.imports)
        reuse = Reuse(keep=settings.resume == "any")
        cohort = cohort_loader.load_cohort(
            settings.data.given(), settings.paths.cache, False, reuse
        )
    cohort = controlled(cohort, settings.data)
    cohort.notes += [*settings.option_notes, *reuse.notes]
    return LoadedCohort(**vars(cohort), windowing=settings.data)


class Windows(NamedTuple):
    """`x` is `(windows, channels, time)` in µV, `y` holds class names and `groups` the people."""

    x: np.ndarray
    y: np.ndarray
    groups: np.ndarray


@dataclass(repr=False, kw_only=True)
class LoadedCohort(Cohort):
    """A cohort's `subjects`, `classes`, `channels`, `sfreq` and `notes`. It shows as its `table`
    in Jupyter."""

    windowing: Windowing

    @property
    def table(self) -> pd.DataFrame:
        """A row per subject: who they are, what the dataset says of them, and the minutes kept."""
        return pd.DataFrame(
            {"dataset": s.dataset, "subject": s.name, "person": s.person, "label": s.label}
            | s.info
            | {"minutes": sum(stop - start for start, stop in s.segments) / self.sfreq / 60}
            for s in self.subjects
        )

    def windows(self, window: float | None = None, overlap: float | None = None) -> Windows:
        """Every window, in memory, for `EEGClassifier` or any other estimator.

        Args:
            window: In seconds; by default `data.window`.
            overlap: The fraction that neighbouring windows share; by default `data.overlap`.
        """
        asked = {k: v for k, v in {"window": window, "overlap": overlap}.items() if v is not None}
        cutting = Windowing.parse(self.windowing.plain() | asked)
        n_times, step = window_shape(cutting.window, cutting.overlap, self.sfreq)
        starts = [subject_starts(s, n_times, step, cutting.cross_boundaries) for s in self.subjects]
        counts = [len(own) for own in starts]
        parts = [
            cut(s.signal(), own, n_times) for s, own in zip(self.subjects, starts, strict=True)
        ]
        return Windows(
            np.concatenate(parts),
            np.repeat(np.array([s.label for s in self.subjects]), counts),
            np.repeat([s.person for s in self.subjects], counts),
        )

    def raw(self, subject: str) -> "RawArray":
        """One subject's preprocessed signal for MNE. What windows leave out is marked `BAD`."""
        import mne

        found = self._subject(subject)
        info = mne.create_info(self.channels, self.sfreq, "eeg")
        raw = mne.io.RawArray(found.signal() * 1e-6, info, verbose="ERROR")
        edges = np.array([0, *np.ravel(found.segments), raw.n_times]).reshape(-1, 2) / self.sfreq
        gaps = edges[edges[:, 1] > edges[:, 0]]
        raw.set_annotations(mne.Annotations(gaps[:, 0], gaps[:, 1] - gaps[:, 0], "BAD_left_out"))
        return raw.set_montage("colin27_1005", on_missing="ignore", verbose="ERROR")

    def _subject(self, name: str) -> Subject:
        known = {s.name: s for s in self.subjects} | {s.id: s for s in self.subjects}
        if name not in known:
            raise EegadError(f"This cohort has no subject {name}.{suggestion(name, known)}")
        return known[name]

    def __len__(self) -> int:
        return len(self.subjects)

    def __repr__(self) -> str:
        return (
            f"{len(self)} subjects of {', '.join(self.datasets)}, with {len(self.channels)} "
            f"channels at {self.sfreq:g} Hz"
        )

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        table = self.table.round(2).to_html(max_rows=12)
        return f"<b>{escape(repr(self))}</b>{table}<ul>{notes}</ul>"
