"""`ckpt_path=`: continuing a fold from a resume point that lies elsewhere."""

from pathlib import Path
from typing import Any

from eegad.errors import EegadError
from eegad.models.checkpoint import read_tensors
from eegad.provenance.code import Code, name_files
from eegad.provenance.reuse import MIXED
from eegad.training.identity import fold_identity, options_known_then
from eegad.training.job.first_release import CONTINUED_NOTE
from eegad.training.spec import JobSpec


def find_resume_point(spec: JobSpec[Any]) -> dict[int, Path]:
    """Match `ckpt_path` to the fold that wrote it."""
    if not spec.settings.ckpt_path:
        return {}
    given = spec.settings.ckpt_path.resolve()
    path = given / "last.ckpt" if given.is_dir() else given
    content = read_tensors(path)
    if content.get("kind") != "resume":
        path = path.with_name("last.ckpt")
        if not path.exists():
            raise EegadError(
                f"ckpt_path={given} has no optimiser state, and no last.ckpt lies beside it. "
                "To start a new run from its weights, use pretrained= instead."
            )
        content = read_tensors(path)
    model = None
    if "code" not in content and "hyper_parameters" in content:  # from the first release
        model = options_known_then(spec.settings.model, content["hyper_parameters"])
    for position in range(len(spec.folds)):
        if fold_identity(spec, position, model) == content.get("fold"):
            _check_code(spec, path, Code.stored(content))
            return {position: path}
    raise EegadError(
        f"ckpt_path={given} comes from a run with another model, data or split, and may have seen "
        "this run's test people. Give the same overrides as that run; its run.json lists them."
    )


def _check_code(spec: JobSpec[Any], path: Path, earlier: Code | None) -> None:
    code = spec.code()
    if earlier is None:
        spec.reuse.note(CONTINUED_NOTE)
    elif changed := code.changed_since(earlier):
        if not spec.reuse.keep:
            raise EegadError(
                f"{name_files(changed)} changed after {path} had been saved. Remove ckpt_path to "
                "start again, or add resume=any to go on from it."
            )
        spec.reuse.accepts("the resume point", code, earlier)
        spec.reuse.kept |= dict.fromkeys(changed, MIXED)
