"""The git commit that a job ran at."""

import subprocess
from pathlib import Path
from typing import TypedDict

from eegad.provenance.code import Code
from eegad.provenance.source import find_file


class Commit(TypedDict):
    commit: str
    dirty: bool


def commit_of(code: Code) -> Commit | None:
    """The commit of the repository that holds the user's modules, or else of the working folder,
    or else of eegad's checkout. It is dirty if a tracked file or any of `code` is not committed."""
    paths = {module: path for module in code.files if (path := find_file(module))}
    own = [path.parent for module, path in paths.items() if not module.startswith("eegad.")]
    tracked = [Path(__file__).parent] if _git(Path(__file__).parent, "ls-files", __file__) else []
    for folder in dict.fromkeys([*own, Path.cwd(), *tracked]):
        if found := _git(folder, "rev-parse", "--show-toplevel", "HEAD"):
            top, commit = found.splitlines()
            inside = [
                str(p) for path in paths.values() if (p := path.resolve()).is_relative_to(top)
            ]
            changed = _git(folder, "status", "--porcelain", "--untracked-files=no")
            new = inside and _git(folder, "status", "--porcelain", "--", *inside)
            return {"commit": commit, "dirty": bool(changed or new)}
    return None


def _git(folder: Path, *arguments: str) -> str:
    """What git prints. Nothing if it fails or is not installed."""
    line = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
    try:
        done = subprocess.run(line, capture_output=True, text=True, errors="replace", timeout=20)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return done.stdout.strip() if done.returncode == 0 else ""
