"""Choosing among stored results that different versions of the code computed."""

import logging
from dataclasses import dataclass, field

from eegad.provenance.code import Code, name_files
from eegad.provenance.releases import FIRST_RELEASE

log = logging.getLogger(__name__)


@dataclass
class Reuse:
    """One job's dealings with results of other code.

    With `keep`, which is `resume=any`, they are used as they are. `kept` then holds the versions of
    the older code, and `notes` say so for the report.
    """

    keep: bool = False
    kept: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _told: set[str] = field(default_factory=set)

    def accepts(self, what: str, current: Code, earlier: Code | None) -> bool:
        """Whether to use a result of `earlier` code, which is None if it was not recorded. `what`
        names the result, as in "the stored signal"."""
        changed = list(current.files) if earlier is None else current.changed_since(earlier)
        if not changed:
            return True
        cause = (
            f"eegad's {FIRST_RELEASE} computed {what}"
            if earlier is None
            else f"{name_files(changed)} changed after {what} had been computed"
        )
        if self.keep:
            self.kept |= {m: str(earlier.version(m)) if earlier else FIRST_RELEASE for m in changed}
            self.note(f"Made with older code: {cause}, and resume=any kept the old result.")
        elif cause not in self._told:
            self._told.add(cause)
            log.warning("%s, so it is computed again. resume=any would keep the old result.", cause)
        return self.keep

    def merge(self, other: "Reuse") -> None:
        """Take over what was kept for a result that this job builds on."""
        self.kept |= other.kept
        for text in other.notes:
            self.note(text)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
