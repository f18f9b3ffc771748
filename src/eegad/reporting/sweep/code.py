"""Telling runs apart by the code that computed them."""

from collections import defaultdict
from collections.abc import Sequence

from eegad.reporting.run import Run
from eegad.reporting.sweep.cells import Cell

_UNRECORDED = "?"
_MOST_NAMED = 6


def changed_modules(runs: Sequence[Run]) -> list[str]:
    """The modules that these runs' folds recorded with more than one hash. Different models use
    different modules, which is no change."""
    hashes = defaultdict(set)
    for run in runs:
        for files in run.code:
            for module, hashed in files.items():
                hashes[module].add(hashed)
    return sorted(module for module, found in hashes.items() if len(found) > 1)


def mark_versions(cells: Sequence[Cell]) -> list[str]:
    """Where the code differs, give each cell the letters of its versions, and return a warning."""
    changed = changed_modules([run for cell in cells for run in cell.runs])
    if not changed:
        return []
    versions: list[dict[str, str]] = []
    for cell in cells:
        used = [{m: f[m] for m in changed if m in f} for run in cell.runs for f in run.code]
        letters = {_letter(_version(files, versions)) for files in used if files}
        if not all(run.code for run in cell.runs):
            letters.add(_UNRECORDED)
        cell.code = "+".join(sorted(letters))
    more = f" and {len(changed) - _MOST_NAMED} more" * (len(changed) > _MOST_NAMED)
    return [
        f"These rows were made by different code: {', '.join(changed[:_MOST_NAMED])}{more} changed "
        "between runs. The Code column gives each version a letter. A difference in score may come "
        "from the code, not the settings. Repeat the training commands to update the old rows."
    ]


def _version(files: dict[str, str], versions: list[dict[str, str]]) -> int:
    """The first version that `files` does not contradict, which may be a new one."""
    for index, version in enumerate(versions):
        if all(version.get(module, hashed) == hashed for module, hashed in files.items()):
            version.update(files)
            return index
    versions.append(dict(files))
    return len(versions) - 1


def _letter(index: int) -> str:
    return chr(ord("A") + index % 26) + (str(index // 26) if index >= 26 else "")
