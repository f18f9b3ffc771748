"""The version of each step that computes something which is stored.

A result depends on the versions of the stages that it went through, and not on eegad's source.
Raise a version when the same input and settings give another output: only what went through that
stage is then computed again. A stage's golden test fails if its output changes and its version
stays.
"""

from typing import NamedTuple


class Stage(NamedTuple):
    """Code uses a stage if it imports the stage's `module`, which is named from below `eegad`."""

    version: int
    module: str


STAGES = {
    "reading/ant": Stage(2, "datasets.io.ant"),
    "reading/brainvision": Stage(2, "datasets.io.brainvision"),
    "reading/curry": Stage(2, "datasets.io.curry"),
    "reading/edf": Stage(1, "datasets.io.edf"),
    "reading/eeglab": Stage(2, "datasets.io.eeglab"),
    "reading/egi": Stage(2, "datasets.io.egi"),
    "reading/fif": Stage(2, "datasets.io.fif"),
    "reading/micromed": Stage(1, "datasets.io.micromed"),
    "reading/neuroscan": Stage(2, "datasets.io.neuroscan"),
    "reading/nihon_kohden": Stage(1, "datasets.io.nihon_kohden"),
    "reading/other": Stage(2, "datasets.io.other"),
    "reading/text": Stage(1, "datasets.io.text"),
    "reading/xdf": Stage(2, "datasets.io.xdf"),
    "reading/apava": Stage(1, "datasets.apava"),
    "reading/caueeg": Stage(1, "datasets.caueeg"),
    "reading/florida": Stage(1, "datasets.florida"),
    "reading/padic": Stage(1, "datasets.padic"),
    "reading/processed": Stage(1, "datasets.processed"),
    "reading/sidecars": Stage(2, "datasets.sidecars"),
    "reading/tdbrain": Stage(1, "datasets.tdbrain"),
    "reading/inspection": Stage(2, "preprocessing.source"),
    "preprocessing": Stage(1, "data.preprocess_subject"),
    "rates": Stage(1, "data.rates"),
    "features/dice": Stage(1, "features.dice"),
    "features/dtca": Stage(1, "features.dtca"),
    "features/manual": Stage(1, "features.manual"),
    "features/markers": Stage(1, "features.markers"),
    "features/screening": Stage(1, "features.screening"),
    "features/spectral": Stage(1, "features.spectral"),
    "model/adformer": Stage(1, "models.adformer"),
    "model/dtca": Stage(1, "models.dtca"),
    "model/lead": Stage(1, "models.lead"),
    "model/lead2": Stage(1, "models.lead2"),
    "model/markers": Stage(1, "models.markers"),
    "model/module": Stage(1, "models.module"),
    "model/mtdnet": Stage(1, "models.mtdnet"),
    "model/screener": Stage(1, "models.screener"),
    "model/biot": Stage(1, "models.baselines.biot"),
    "model/cbramod": Stage(1, "models.baselines.cbramod"),
    "model/crossformer": Stage(1, "models.baselines.crossformer"),
    "model/demographics": Stage(1, "models.baselines.demographics"),
    "model/dicenet": Stage(1, "models.baselines.dicenet"),
    "model/eeg2rep": Stage(1, "models.baselines.eeg2rep"),
    "model/eegconformer": Stage(1, "models.baselines.eegconformer"),
    "model/eeginception": Stage(1, "models.baselines.eeginception"),
    "model/eegnet": Stage(1, "models.baselines.eegnet"),
    "model/eegpt": Stage(1, "models.baselines.eegpt"),
    "model/gradient_boosting": Stage(1, "models.baselines.gradient_boosting"),
    "model/itransformer": Stage(1, "models.baselines.itransformer"),
    "model/labram": Stage(1, "models.baselines.labram"),
    "model/lcadnet": Stage(1, "models.baselines.lcadnet"),
    "model/luna": Stage(2, "models.baselines.luna"),
    "model/manualfeature": Stage(1, "models.baselines.manualfeature"),
    "model/medformer": Stage(1, "models.baselines.medformer"),
    "model/medgnn": Stage(1, "models.baselines.medgnn"),
    "model/mlp": Stage(1, "models.baselines.mlp"),
    "model/reve": Stage(1, "models.baselines.reve"),
    "model/spectral": Stage(1, "models.baselines.spectral"),
    "model/tcn": Stage(1, "models.baselines.tcn"),
    "model/timesnet": Stage(1, "models.baselines.timesnet"),
    "model/tst": Stage(1, "models.baselines.tst"),
    "objective/biot": Stage(1, "pretraining.biot"),
    "objective/contrastive": Stage(1, "pretraining.contrastive"),
    "objective/eeg2rep": Stage(1, "pretraining.eeg2rep"),
    "objective/ts2vec": Stage(1, "pretraining.ts2vec"),
    "training": Stage(1, "training.fold"),
    "scoring": Stage(1, "training.results"),
}

# The parts of eegad in which a user's edit can change a stored result. The rest shows results,
# decides where they are computed, or produces what a job's identity holds by value: its people,
# folds and seeds.
_COMPUTING = (
    *("datasets", "preprocessing", "features", "data", "evaluation", "models", "pretraining"),
    *("callbacks", "training.fold", "training.trainer", "training.components", "training.results"),
)
_EXCEPT = (
    *("data.cohort_loader", "data.preprocess_cohort", "data.quality", "data.seen", "data.splits"),
    *("data.matching", "data.merging"),
    *("data.store", "models.checkpoint", "models.cost"),
)
# Imports that every job has and that few results depend on. A model that does imports these itself.
_NOT_FOLLOWED = {"data.window_dataset": "data.rates", "training.fold": "features.reference"}


def is_computing(module: str) -> bool:
    """Whether a user's edit to this module of eegad counts."""
    name = module.removeprefix("eegad.")
    return name not in _EXCEPT and any(f"{name}.".startswith(f"{part}.") for part in _COMPUTING)


def followed_imports(module: str, imports: tuple[str, ...]) -> list[str]:
    """Those of a module's imports, which are dotted paths, that its results depend on."""
    skipped = _NOT_FOLLOWED.get(module.removeprefix("eegad."))
    return [name for name in imports if not name.startswith(f"eegad.{skipped}.")]


def stage_of(module: str) -> str | None:
    """The name of the stage that this module implements."""
    return next((name for name, s in STAGES.items() if module == f"eegad.{s.module}"), None)


def reads_a_format(module: str) -> bool:
    """A format's reader counts only for files in that format, whatever imports it."""
    return module.startswith("eegad.datasets.io.") and stage_of(module) is not None
