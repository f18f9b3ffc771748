"""Planning a training job. Cheap checks come first, so that bad input fails before slow work."""

from pathlib import Path
from typing import Any

from eegad.data.cohort import Cohort
from eegad.data.cohort_loader import CohortListing, list_cohort, prepare_cohort
from eegad.data.splits import Fold, make_folds
from eegad.errors import EegadError
from eegad.files import read_json, require_format
from eegad.training.checks import check_classes
from eegad.training.spec import JobSpec, require_windows, without


def plan_training(cfg: dict[str, Any], folder: Path) -> JobSpec:
    cfg, selected = _apply_selection(cfg)
    listed = list_cohort(_own_data(cfg), cfg["paths"]["cache"])
    check_classes(cfg, listed.classes)
    split_cohort(cfg, listed)
    excluded = _excluded(cfg, listed)
    check_model(cfg, len(listed.classes))

    cohort = prepare_cohort(listed)
    for ids, why in ((excluded, "are excluded"), (selected, "chose the channels and are left out")):
        people = {member.person for member in cohort.roster if member.id in ids}
        if left_out := [subject.id for subject in cohort.subjects if subject.person in people]:
            cohort = without(cohort, (m.id for m in cohort.roster if m.person in people))
            cohort.notes.append(f"{len(left_out)} subjects {why}: {', '.join(left_out)}.")
    cohort = require_windows(cohort, cfg["data"])
    spec = JobSpec(cfg, folder, cohort, split_cohort(cfg, cohort))
    if cfg["pretraining"]["objective"]:
        from eegad.training.job.encoder_stage import pretrain_first

        spec.cfg = cfg | {"pretrained": str(pretrain_first(cfg, list(cohort.datasets)))}
    _add_model(spec)
    return spec


def split_cohort(cfg: dict[str, Any], cohort: Cohort | CohortListing) -> list[Fold]:
    published = {name: data.get("fixed") for name, data in cohort.datasets.items()}
    return make_folds(cfg["split"], cohort.roster, cohort.classes, cfg["seed"], published)


def check_model(cfg: dict[str, Any], n_classes: int) -> None:
    """Try the trainer's options, and the model's where the channels are known in advance."""
    from eegad.preprocessing.names import STANDARD
    from eegad.training.devices.hardware import resolve
    from eegad.training.fold.runner import check_trainer_options
    from eegad.training.fold.supervised import build_model

    check_trainer_options(cfg["trainer"])
    if (processes := resolve(cfg["trainer"]).world_size) * 2 > cfg["data"]["batch_size"]:
        raise EegadError(
            f"data.batch_size is shared by {processes} processes. "
            f"Raise it to {2 * processes} or more."
        )
    settings = cfg["data"]["preprocessing"]
    if settings["channels"] == "standard" and settings["sfreq"] and cfg["data"]["window"] <= 60:
        build_model(cfg, list(STANDARD), settings["sfreq"], n_classes)


def _own_data(cfg: dict[str, Any]) -> dict[str, Any]:
    """The `data` config without the options of datasets that are only pretrained on."""
    data = cfg["data"]
    others = set(cfg["pretraining"]["datasets"] or ()) - set(data.get("datasets") or ())
    if "options" not in data:
        return data
    return data | {"options": {k: v for k, v in data["options"].items() if k not in others}}


def _excluded(cfg: dict[str, Any], listed: CohortListing) -> set[str]:
    names = {str(name) for name in cfg["exclude"]}
    if unknown := sorted(names - {name for m in listed.roster for name in (m.id, m.name)}):
        raise EegadError(
            f"exclude names {', '.join(unknown)}, which the data does not have. "
            f"Subjects are named like {listed.roster[0].name}."
        )
    return {member.id for member in listed.roster if names & {member.id, member.name}}


def _add_model(spec: JobSpec) -> None:
    from eegad.training.fold.runner import find_resume_point
    from eegad.training.fold.supervised import build_model
    from eegad.training.job.pretrained import plan_pretrained

    cfg, cohort = spec.cfg, spec.cohort
    model = build_model(cfg, cohort.channels, cohort.sfreq, len(cohort.classes))
    spec.iterative = model.iterative
    validates = spec.folds[0].val and cfg["trainer"]["limit_val_batches"] != 0
    if model.pools_validation and spec.folds[0].val:
        spec.notes.append(
            "This model cross-validates over the training and validation people together."
        )
    elif model.iterative and not validates and cfg["select"]["weights"] == "best":
        spec.notes.append("Nothing was validated, so the last epoch's weights were tested.")
    if cfg["pretrained"]:
        plan_pretrained(spec, model)
    spec.resume_points = find_resume_point(spec)


def _apply_selection(cfg: dict[str, Any]) -> tuple[dict[str, Any], set[str]]:
    """The config with the channels that `eegad channels` chose, and whom it chose them on."""
    if not cfg["selection"]:
        return cfg, set()
    path = Path(cfg["selection"]).expanduser()
    path = path / "selection.json" if path.is_dir() else path
    choice = read_json(path)
    require_format(path, choice.get("format") if isinstance(choice, dict) else None, 1)
    if not (choice.get("channels") and choice.get("subjects")):
        raise EegadError(f"{path} lists no channels and subjects. Write it with `eegad channels`.")
    if "picks" in cfg["model"]:
        cfg = cfg | {"model": cfg["model"] | {"picks": choice["channels"]}}
    else:
        settings = cfg["data"]["preprocessing"] | {"channels": choice["channels"]}
        cfg = cfg | {"data": cfg["data"] | {"preprocessing": settings}}
    return cfg, set(choice["subjects"])
