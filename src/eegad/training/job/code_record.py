"""The code of a whole run, from that of its folds. Versions are never mixed silently."""

from collections.abc import Mapping, Sequence
from typing import Any

from eegad.provenance.code import Code, name_files
from eegad.provenance.reuse import MIXED


def combined_code(record: Mapping[str, Any], folds: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The entries of run.json that say which code made the run."""
    versions: dict[str, set[str]] = {}
    for code in filter(None, map(Code.stored, folds)):
        for module, version in code.files.items():
            versions.setdefault(module, set()).add(version)
    files = dict(record["code"]["files"])
    files |= {m: min(found) if len(found) == 1 else MIXED for m, found in versions.items()}
    mixed = [module for module, version in files.items() if version == MIXED]
    notes = [*record["notes"], *(note for fold in folds for note in fold.get("notes", ()))]
    if mixed:
        notes.append(f"This run mixes versions of the code: {name_files(mixed)} changed during it.")
    return {
        "code": Code(files).plain(),
        "mixed_code": bool(mixed) or any("code" not in fold for fold in folds),
        "notes": list(dict.fromkeys(notes)),
    }
