"""The works that a paper may cite, and their BibTeX entries."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from eegad.reporting.document import Cite
from eegad.reporting.latex import escape_latex

_VERBATIM = ("doi", "url")


@cache
def entries() -> dict[str, dict[str, Any]]:
    return dict(yaml.safe_load(Path(__file__).with_suffix(".yaml").read_bytes()))


def cite(kind: str, name: object) -> list[Cite]:
    """The works behind a `data`, `model`, `objective`, `method` or `package`; often none."""
    keys = tuple(key for key, entry in entries().items() if f"{kind}/{name}" in entry["for"])
    return [Cite(keys)] if keys else []


def bibliography(keys: Iterable[str]) -> str:
    """It holds no user's text."""
    return "\n".join(map(_bibtex, dict.fromkeys(keys)))


def _bibtex(key: str) -> str:
    entry = entries()[key]
    kind = "article" if "journal" in entry else "inproceedings" if "booktitle" in entry else "misc"
    fields = {
        name: str(value) if name in _VERBATIM else escape_latex(str(value))
        for name, value in entry.items()
        if name != "for"
    }
    fields["title"] = f"{{{fields['title']}}}"  # or a style would lower its capitals
    if "organization" in fields:
        fields["author"] = f"{{{fields.pop('organization')}}}"
    lines = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items())
    return f"@{kind}{{{key},\n{lines}}}\n"
