"""Pretraining as the first stage of a training job, on that job's own people and folds."""

from collections.abc import Sequence
from dataclasses import replace

from eegad.composition import compose
from eegad.data.cohort import Cohort, Member
from eegad.data.cohort_loader import list_cohort, prepare_cohort
from eegad.data.splits import Fold
from eegad.errors import EegadError
from eegad.provenance.reuse import Reuse
from eegad.settings.jobs import Downstream, PretrainSettings, TrainSettings
from eegad.settings.split import SplitSettings
from eegad.training.cohorts import require_windows
from eegad.training.identity import job_identity
from eegad.training.job.pretraining import pretraining_spec
from eegad.training.pretraining_people import everyone_but
from eegad.training.spec import JobSpec


def add_encoder_stage(spec: JobSpec[TrainSettings], left_out: Sequence[Member]) -> None:
    """Give `spec` an encoder for each fold that sees none of that fold's validation and test
    people, and none of those `left_out` of the run."""
    settings = stage_settings(spec.settings)
    reuse, corpus, store_code = Reuse(spec.reuse.keep), spec.cohort, spec.store_code
    if spec.settings.pretraining.datasets:
        listed = list_cohort(settings.data.given(), settings.paths.cache, False, reuse)
        corpus = require_windows(prepare_cohort(listed), settings.data)
        store_code = listed.store.code
    else:
        reuse.merge(spec.reuse)
    if corpus.channels != spec.cohort.channels:
        raise EegadError(
            "pretraining.datasets have other channels than the run's own data. "
            "Set data.preprocessing.channels=standard, or list the channels."
        )
    folds = [_stage_fold(spec, fold, corpus, left_out) for fold in spec.folds]
    if not all(fold.train for fold in folds):
        raise EegadError("Nobody is left to pretrain on. Add a dataset to pretraining.datasets.")
    shared = [name for name in spec.cohort.datasets if name in corpus.datasets]
    if len({fold.train for fold in folds}) == 1 and not any(fold.val for fold in folds):
        folds = [Fold(0, 0, folds[0].train, (), ())]  # one encoder serves every fold
    else:
        downstream = Downstream(datasets=tuple(shared), classes=tuple(spec.cohort.classes))
        settings = settings.changed(split=spec.settings.split, downstream=downstream)
        corpus = replace(corpus, classes=spec.cohort.classes)
    stage = pretraining_spec(settings, spec.folder, corpus, folds, store_code, reuse)
    spec.encoder_stage, spec.source_hashes = stage, [job_identity(stage)] * len(spec.folds)
    if corpus.simulated and not spec.cohort.simulated:
        spec.notes.append("The encoder was pretrained on simulated data.")


def stage_settings(run: TrainSettings) -> PretrainSettings:
    """The run's model, seed and hardware, with the recipe of pretrain.yaml."""
    wanted = run.pretraining
    own = PretrainSettings.parse(compose("pretrain", [f"objective={wanted.objective}"]))
    data = run.data.with_options(
        drop_last=own.data.drop_last,
        group_size=wanted.group_size,
        batch_size=wanted.batch_size,
        max_windows=wanted.max_windows,
    )
    if wanted.datasets:
        if "datasets" not in data.options:
            raise EegadError(
                "pretraining.datasets needs data=multi, which says where each dataset lies. "
                f"Use data=multi data.datasets=[{data.name}]."
            )
        band = {key: own.data.preprocessing[key] for key in ("l_freq", "h_freq", "transition")}
        options = data.options["options"].items()
        data = data.with_options(
            datasets=list(wanted.datasets),
            options={name: values for name, values in options if name in wanted.datasets},
            preprocessing=data.preprocessing | band,
            classes=None,
        )
    trainer = own.trainer.given() | run.trainer.incidental()
    trainer |= {
        "precision": run.trainer.precision,
        "limit_train_batches": run.trainer.limit_train_batches,
        "max_epochs": wanted.max_epochs,
    }
    changes = {"trainer": trainer, "objective": own.objective.given() | wanted.options}
    return PretrainSettings.parse(own.given() | changes).changed(
        data=data,
        optim=own.optim.changed(lr=wanted.lr),
        split=SplitSettings(name="none"),
        **{key: getattr(run, key) for key in ("model", "seed", "paths", "logger", "imports")},
        resume=run.resume,
    )


def _stage_fold(
    spec: JobSpec[TrainSettings], fold: Fold, corpus: Cohort, left_out: Sequence[Member]
) -> Fold:
    """The run's validation people only serve the probe, and not under `split=none`, where
    pretraining would take them in."""
    train = everyone_but(corpus, [*spec.subjects(fold.val + fold.test), *left_out])
    known = {subject.id for subject in corpus.subjects}
    probed = () if spec.settings.split.name == "none" else fold.val
    return Fold(fold.repeat, fold.index, train, tuple(i for i in probed if i in known), ())
