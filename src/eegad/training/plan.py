"""Settling what a job will do. Cheap checks come first, so that bad input fails early."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

from eegad.config.blocks import SplitSettings
from eegad.config.composition import compose
from eegad.config.folders import user_folders
from eegad.config.jobs import (
    Downstream,
    EvaluateSettings,
    FitSettings,
    JobSettings,
    Named,
    PretrainSettings,
    TrainSettings,
)
from eegad.data.cohort import Cohort, Member
from eegad.data.cohort_loader import CohortListing, list_cohort, prepare_cohort
from eegad.data.controls import controlled, refuse_controls, relabelled, shortened, with_traits
from eegad.data.seen import admit_seen, already_seen, seen_in, seen_notes
from eegad.data.sites import site_notes
from eegad.data.splits import Fold
from eegad.errors import EegadError, suggestion
from eegad.evaluation.scores import positive_class
from eegad.processes.startup import large_imports
from eegad.provenance.reuse import Reuse
from eegad.storage.files import read_json, require_format
from eegad.training.people import (
    downstream_datasets,
    everyone_but,
    pretraining_folds,
    pretraining_ids,
    require_windows,
    split_cohort,
    split_remaining,
    without,
)
from eegad.training.spec import Invocation, JobSpec

# The overrides that fine-tuning must repeat: what the encoder is, and whom it has seen.
_CARRIED = re.compile(
    r"[+~]*(model|split|seed|paths|imports|trainer|logger"
    r"|data(?!\.(batch_size|drop_last|group_size|max_windows)))[.=]"
)
_DEMOGRAPHICS = "eegad.models.baselines.demographics.Demographics"


def plan_job(
    settings: JobSettings, folder: Path, invocation: Invocation, try_model: bool = True
) -> JobSpec[Any]:
    """List and preprocess the data, and make the folds. With `try_model`, the model is built
    first, which finds mistakes sooner and costs the import of torch."""
    if isinstance(settings, TrainSettings):
        return plan_training(settings, folder, try_model)
    if isinstance(settings, PretrainSettings):
        return _plan_pretraining(settings, folder, invocation, try_model)
    assert isinstance(settings, EvaluateSettings)
    return _plan_evaluation(settings, folder)


def plan_training(
    settings: TrainSettings, folder: Path, try_model: bool = True
) -> JobSpec[TrainSettings]:
    settings, selected = _apply_selection(settings)
    traits = _traits_read(settings)
    reuse = Reuse(keep=settings.resume == "any")
    listed = list_cohort(_own_data(settings), settings.paths.cache, reuse=reuse)
    settings.check_classes(listed.classes)
    positive_class(listed.classes, settings.data.positive)
    split_cohort(settings.split, listed, settings.seed)
    excluded = _excluded(settings.exclude, listed)
    if try_model:
        _try_model(settings, len(listed.classes))

    cohort, left_out = prepare_cohort(listed), []
    for ids, why in ((excluded, "are excluded"), (selected, "chose the channels and are left out")):
        cohort, people = _leave_out(cohort, ids, why)
        left_out += people
    cohort = controlled(require_windows(cohort, settings.data), settings.data)
    cohort = with_traits(cohort, traits) if traits else cohort
    folds = split_remaining(settings.split, cohort, settings.data, settings.seed)
    spec = JobSpec(settings, folder, cohort, folds, listed.store.code, reuse)
    spec.notes += site_notes(cohort.subjects, settings.split.by, settings.split.name == "site")
    spec.notes += _control_notes(settings)
    if settings.pretraining.objective:
        _add_encoder_stage(spec, left_out)
    elif settings.pretrained:
        _use_encoders(spec, settings.pretrained)
    return spec


def _traits_read(settings: TrainSettings) -> list[str]:
    """What the model reads of people in place of their EEG."""
    if settings.model.target != _DEMOGRAPHICS:
        return []
    inputs = settings.model.options.get("inputs", ["age", "sex"])
    if inputs not in (["age"], ["sex"], ["age", "sex"], ["sex", "age"]):
        raise EegadError(f"model.inputs={inputs} must be [age,sex], [age] or [sex].")
    if settings.pretrained or settings.pretraining.objective:
        raise EegadError("model=demographics has no encoder. Remove pretrained and pretraining.")
    return inputs


def _control_notes(settings: TrainSettings) -> list[str]:
    split, match, notes = settings.split, settings.data.match, []
    if split.train_share < 1:
        notes.append(
            f"Each fold trains on a share of {split.train_share:g} of its training people "
            "(split.train_share). The validation and test people are all kept."
        )
    if match and "site" not in match and split.name in ("site", "cohort"):
        notes.append(
            "The classes are matched over all sites together, and may differ within a held-out "
            "one. Add site to data.match to match within each."
        )
    return notes


def _try_model(settings: FitSettings, n_classes: int) -> None:
    with large_imports():
        from eegad.training.preflight import check_before_preprocessing

    check_before_preprocessing(settings, n_classes)


def _use_encoders(spec: JobSpec[TrainSettings], given: Path) -> None:
    """Give each fold its encoder from `pretrained=`."""
    from eegad.models.checkpoint import find_checkpoints

    paths = find_checkpoints(given)
    if len(paths) not in (1, len(spec.folds)):
        raise EegadError(
            f"pretrained={given} holds {len(paths)} folds and this run has {len(spec.folds)}. "
            "Use the same split for both, or name one model.ckpt."
        )
    spec.use_sources(paths * (len(spec.folds) // len(paths)))


def _own_data(settings: TrainSettings) -> dict[str, Any]:
    """The `data` config without the options of datasets that are only pretrained on."""
    data = settings.data.given()
    others = set(settings.pretraining.datasets or ()) - set(data.get("datasets") or ())
    if "options" not in data:
        return data
    return data | {"options": {k: v for k, v in data["options"].items() if k not in others}}


def _excluded(names: tuple[str, ...], listed: CohortListing) -> set[str]:
    known = {name for member in listed.roster for name in (member.id, member.name)}
    if unknown := sorted(set(names) - known):
        raise EegadError(
            f"exclude names {', '.join(unknown)}, which the data does not have."
            f"{suggestion(unknown[0], known)} Subjects are named like {listed.roster[0].name}."
        )
    return {member.id for member in listed.roster if {member.id, member.name} & set(names)}


def _leave_out(cohort: Cohort, ids: set[str], why: str) -> tuple[Cohort, list[Member]]:
    """The cohort without the people behind these ids, and those people, of any class."""
    people = {member.person for member in cohort.roster if member.id in ids}
    members = [member for member in cohort.roster if member.person in people]
    subjects = [subject for subject in cohort.subjects if subject.person in people]
    if subjects:
        cohort = without(cohort, (member.id for member in members))
        cohort.notes.append(f"{len(subjects)} subjects {why}: {', '.join(s.id for s in subjects)}.")
    # Those who chose the channels may be in a dataset that is only pretrained on.
    unlisted = (i.partition("/") for i in sorted(ids - {member.id for member in members}))
    strangers = [Member(dataset, name, f"{dataset}/{name}", None) for dataset, _, name in unlisted]
    return cohort, [*members, *subjects, *strangers]


def _apply_selection(settings: TrainSettings) -> tuple[TrainSettings, set[str]]:
    """The settings with the channels that `eegad channels` chose, and whom it chose them on."""
    if not (path := settings.selection):
        return settings, set()
    path = path / "selection.json" if path.is_dir() else path
    choice = read_json(path)
    require_format(path, choice.get("format") if isinstance(choice, dict) else None, 1)
    if not (choice.get("channels") and choice.get("subjects")):
        raise EegadError(f"{path} lists no channels and subjects. Write it with `eegad channels`.")
    if "picks" in settings.model.options:
        settings = settings.changed(model=settings.model.with_options(picks=choice["channels"]))
    else:
        steps = settings.data.preprocessing | {"channels": choice["channels"]}
        settings = settings.changed(data=settings.data.with_options(preprocessing=steps))
    return settings, set(choice["subjects"])


# Pretraining as the first stage of a training job


def _add_encoder_stage(spec: JobSpec[TrainSettings], left_out: Sequence[Member]) -> None:
    """Give `spec` an encoder for each fold that sees none of that fold's validation and test
    people, and none of those `left_out` of the run."""
    settings = stage_settings(spec.settings)
    reuse, corpus, store_code = Reuse(spec.reuse.keep), spec.cohort, spec.store_code
    if spec.settings.pretraining.datasets:
        listed = list_cohort(settings.data.given(), settings.paths.cache, False, reuse)
        corpus = shortened(require_windows(prepare_cohort(listed), settings.data), settings.data)
        if spec.settings.data.merge or spec.settings.data.permute is not None:  # for the probe
            labels = {subject.id: subject.label for subject in spec.cohort.subjects}
            corpus = replace(corpus, subjects=relabelled(corpus.subjects, labels))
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
    spec.encoder_stage = JobSpec(settings, spec.folder, corpus, folds, store_code, reuse)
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
            merge=None,
            match=None,
        )
    trainer = own.trainer.given() | run.trainer.placement()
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
    pretraining would take them in. Those whom `split.train_share` drops are not pretrained on."""
    thinned = spec.settings.split.train_share < 1
    unused = {s.id for s in spec.cohort.subjects} - set(fold.train) if thinned else ()
    train = everyone_but(corpus, [*spec.subjects([*fold.val, *fold.test, *unused]), *left_out])
    known = {subject.id for subject in corpus.subjects}
    probed = () if spec.settings.split.name == "none" else fold.val
    return Fold(fold.repeat, fold.index, train, tuple(i for i in probed if i in known), ())


# A pretraining job


def _plan_pretraining(
    settings: PretrainSettings, folder: Path, invocation: Invocation, try_model: bool
) -> JobSpec[PretrainSettings]:
    refuse_controls(settings.data, "pretrain", "match", "permute")
    if settings.split.train_share < 1:
        raise EegadError(
            "`eegad pretrain` cannot use split.train_share. Give it to `eegad train`, which "
            "pretrains on that share with pretraining.objective=..."
        )
    reuse = Reuse(keep=settings.resume == "any")
    listed = list_cohort(settings.data.given(), settings.paths.cache, False, reuse)
    if try_model:
        _try_model(settings, 2)
    cohort = shortened(require_windows(prepare_cohort(listed), settings.data), settings.data)
    found = sorted({subject.label for subject in cohort.subjects if subject.label})
    cohort = replace(cohort, classes=list(settings.downstream.classes or cohort.classes or found))
    folds = pretraining_folds(settings, cohort)
    spec = JobSpec(settings, folder, cohort, folds, listed.store.code, reuse)
    if not all(pretraining_ids(spec, fold) for fold in folds):
        raise EegadError("downstream.pretrain=false leaves no data to pretrain on. Add a dataset.")
    if _saw_everyone(settings):
        spec.notes.append(
            "The encoder saw every subject, so it cannot be tested on this data. Add the split and "
            "seed of the later training run to pretrain on its training people only."
        )
    spec.next_command = _fine_tuning_command(spec, invocation)
    return spec


def _saw_everyone(settings: PretrainSettings) -> bool:
    return settings.split.name == "none" and settings.downstream.pretrain


def _fine_tuning_command(spec: JobSpec[PretrainSettings], invocation: Invocation) -> str:
    """The command that fine-tunes this encoder on the labelled part of the same data."""
    settings, cohort = spec.settings, spec.cohort
    chosen = {"model": invocation.choices.get("model") or settings.model.name}
    labelled = downstream_datasets(settings.downstream, cohort)
    unused = {name for name in cohort.datasets if name not in labelled} if labelled else set()
    if _saw_everyone(settings) or settings.split.name != "none":
        chosen["split"] = invocation.choices.get("split") or settings.split.name
    if unused:
        chosen["data.datasets"] = f"[{','.join(labelled)}]"
    if settings.downstream.classes:
        chosen["data.classes"] = f"[{','.join(settings.downstream.classes)}]"
    dropped = {*chosen, "split", "trainer.max_epochs"}

    def is_carried(override: str) -> bool:
        key = override.partition("=")[0].lstrip("+")
        elsewhere = key.startswith("data.options.") and key.split(".")[2] in unused
        unsplit = key.startswith("split.") and "split" not in chosen
        return bool(_CARRIED.match(override)) and key not in dropped and not (elsewhere or unsplit)

    words = [f"{key}={value}" for key, value in chosen.items()]
    words += filter(is_carried, invocation.overrides)
    if not labelled:  # nothing here can be trained on
        words = [w for w in words if not re.match(r"\+*(split|data(?!\.(window|prep)))", w)]
        words.append("data=LABELLED_DATA")
    words.append(f"pretrained={spec.folder.resolve()}")
    words += [word for folder in user_folders()[:1] for word in ("--config-dir", str(folder))]
    return shlex.join(["eegad", "train", *words])


# A job that tests saved checkpoints


def _plan_evaluation(settings: EvaluateSettings, folder: Path) -> JobSpec[EvaluateSettings]:
    refuse_controls(settings.data, "evaluate", "permute")
    with large_imports():
        from eegad.models.baselines.demographics import Demographics
        from eegad.models.checkpoint import find_checkpoints, load_checkpoint
        from eegad.training.trainer import check_trainer_options

    check_trainer_options(settings.trainer)
    paths = find_checkpoints(settings.checkpoint)
    checkpoints = [load_checkpoint(path) for path in paths]
    saved, cache, reuse = checkpoints[0], settings.paths.cache, Reuse(settings.resume == "any")
    data = settings.data.with_options(
        preprocessing=settings.data.preprocessing | saved.preprocessing,
        window=saved.window,
        overlap=saved.overlap,
        cross_boundaries=saved.cross_boundaries,
    )
    positive_class(saved.classes, settings.data.positive)
    labels = list_cohort(data.given(), cache, labelled=False).classes
    if not (shared := [name for name in saved.classes if name in labels]):
        raise EegadError(
            f"No subject is labelled {' or '.join(saved.classes)}, the checkpoint's classes. "
            "To score unlabelled recordings, use `eegad predict`."
        )
    listed = list_cohort(data.given() | {"classes": shared}, cache, False, reuse)
    cohort = require_windows(replace(prepare_cohort(listed), classes=saved.classes), data)

    known = [one for checkpoint in checkpoints for one in checkpoint.seen]
    seen = already_seen(seen_in(known, cohort), cohort.subjects)
    if settings.skip_seen and 0 < len(seen) < len(cohort.subjects):
        cohort = without(cohort, seen)
        notes = [f"{len(seen)} subjects that the model has seen are left out."]
    else:
        partly = len(seen) < len(cohort.subjects)
        fix = "Leave them out with skip_seen=true" if partly else "Choose other data"
        notes = admit_seen(seen, settings.checkpoint, settings.allow_seen, fix)
    cohort = replace(controlled(replace(cohort, classes=shared), data), classes=saved.classes)
    if isinstance(saved.model, Demographics):
        cohort = with_traits(cohort, saved.model.traits.names)
    notes += seen_notes(saved.seen)
    if len(shared) < len(saved.classes):
        notes.append(f"The data has only {', '.join(shared)}, so read accuracy and not F1.")
    if saved.simulated and not cohort.simulated:
        notes.append("The model was trained on simulated data.")

    threshold = saved.vote.threshold and fmean(c.vote.threshold or 0 for c in checkpoints)
    settings = settings.changed(
        model=Named(name=saved.name),
        split=Named(name="all"),
        vote=settings.vote.changed(rule=saved.vote.rule, threshold=threshold, keep=saved.vote.keep),
        data=data.with_options(classes=saved.classes),
    )
    kinds = {type(layer) for layer in saved.model.modules()}
    classes = [
        f"{kind.__module__}.{kind.__name__}"
        for kind in kinds
        if kind.__module__.partition(".")[0] != "braindecode"
    ]
    fold = Fold(0, 0, (), (), tuple(subject.id for subject in cohort.subjects))
    spec = JobSpec(settings, folder, cohort, [fold], listed.store.code, reuse, notes, classes)
    spec.iterative = saved.model.iterative
    spec.use_sources(paths)
    return spec
