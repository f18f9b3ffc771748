"""Whose file it is, by its name: `P01_run2` and `P01 visit 1 EC` are both P01's.

An ending is taken off only if what is left can name a person. In `AD_01`, `patient_2` and
`site1_rec03` the number is the person.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from eegad.datasets.labels import KNOWN_CLASSES, canonical_label

_GAP = r"[\W_]*"
# A word starts after no letter, or at a capital as in `SmithVisit1`.
_START = r"(?:(?<![^\W\d_])|(?-i:(?<=[a-z])(?=[A-Z])))"
_END = r"(?![^\W\d_]|\d)"
_VISITS = "run|visit[ae]?|vis|session|sess?|sesi[oó]n|sess[aã]o|sitzung|timepoint|follow[-_ ]?up"
_PIECES = (
    "rec|recording|trial|block|part|seg|segment|epoch|chunk|piece|clip|take|rep|repeat|scan|acq"
    "|split|tp|time|fu|wave|day|week|wk|month|year|night|exam|test|eeg|rest|copy"
)
_OCCASIONS = (
    "baseline|bl|follow[-_ ]?up|fu|pre|post|before|after|retest|test|repeat|copy|screening"
    "|(?:eyes?[-_ ]?)?(?:open|closed?)|(?:rest)?e[co]|task-[a-z0-9]+"
)
_ORDINAL = r"(?:\d+(?:st|nd|rd|th)|first|second|third)"
_DATE = r"(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d(?:[T_ -]\d\d[-_.:]?\d\d(?:[-_.:]?\d\d)?)?"
_FILLERS = "eeg|raw|rest|resting|rs|epo|data|clean|cleaned|filtered|preprocessed|export"


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


_VISIT = _pattern(
    rf"{_START}(?:(?:{_VISITS})(?:{_GAP}\d+[a-z]?|[\W_]+(?:[a-d]|i{{1,3}}|iv|{_OCCASIONS})"
    rf"|(?-i:(?<=[a-z])[A-D]))|{_ORDINAL}{_GAP}(?:{_VISITS})){_END}"
)
_OCCASION = _pattern(rf"{_START}(?:{_OCCASIONS})$")
_PIECE = _pattern(
    rf"(?:{_START}(?:{_PIECES}){_GAP}\d+|(?<=\d){_GAP}[rv]\d\d?"
    rf"|(?<=[\W_])\d+{_GAP}(?:months?|weeks?|mo))$"
)
_DATED = _pattern(rf"(?<=[\W_]){_DATE}$")
_FILLER = _pattern(rf"(?<=[\W_])(?:{_FILLERS})$")
# As in `P01_s2`, `P01_2` and `P01b`. Each could also be a site's or a family's person.
_TERSE = _pattern(
    r"(?:(?<=\d)[\W_]*[st]-?(?:0?\d|1[0-4])|(?:(?<=\d\d)[\W_]+\d|(?<=\d)[\W_]*[a-d]))$"
)
_MOST_TERSE = 6  # files of one person
_FOLDER = _pattern(rf"(?:{_PIECES}|[vt]){_GAP}\d+|{_OCCASIONS}")
_PLACE = _pattern(
    r"(?:site|cent(?:er|re)|lab|clinic|hospital|group|grp|cohort|study|batch|class|family|set)"
    rf"{_GAP}\d*|{_DATE}|(?<![^\W_])(?:19|20)\d\d(?:[-_][01]\d)?(?!\d)"
)
_NOBODY = _pattern(
    rf"(?:{_FILLERS}|{_PIECES}|{_OCCASIONS}|patient|subject|subj?|participant|case|file|state)s?"
)


@dataclass(frozen=True)
class Name:
    """`person` is a name without its endings. `visit` holds those that count a person's files."""

    person: str
    visit: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        """Equal for two spellings of one person."""
        return _plain(self.person)


def read_names(names: Sequence[str], folder: str = "") -> list[Name]:
    """The names of the files, without suffixes, or of the subfolders that lie in one `folder`."""
    sure, terse = ([_read(name, folder, short) for name in names] for short in (False, True))
    # Dozens of files that differ in a bare number are dozens of people.
    counts = Counter(key for key, _ in {(b.key, a.key) for a, b in zip(sure, terse, strict=True)})
    return terse if max(counts.values()) <= _MOST_TERSE else sure


def is_visit(folder: str) -> bool:
    """Whether a folder's whole name is a run, visit or session, such as `ses-02` or `baseline`."""
    return bool(_VISIT.fullmatch(folder) or _FOLDER.fullmatch(folder))


def names_someone(name: str, folder: str = "") -> bool:
    """False for a name that says only what kind of file it is, such as `rest_run1` or `AD`."""
    return bool(_own_words(_VISIT.sub("_", name), folder))


def _read(name: str, folder: str, terse: bool) -> Name:
    visit = []
    if _own_words(rest := _trimmed(_VISIT.sub("_", name)), folder):
        visit, name = _VISIT.findall(name), rest if _VISIT.search(name) else name
    while True:
        for ending in (_OCCASION, _FILLER, _PIECE, _DATED, *[_TERSE] * terse):
            if not (found := ending.search(name)):
                continue
            left = _own_words(rest := _trimmed(name[: found.start()]), folder)
            if any(map(str.isdigit, left)) or (left and ending in (_OCCASION, _FILLER)):
                name = rest
                visit += [found[0]] * (ending not in (_FILLER, _DATED))
                terse = terse and ending is not _TERSE
                break
        else:
            return Name(name, tuple(map(_plain, visit)))


def _own_words(name: str, folder: str) -> list[str]:
    """The words and numbers that may tell one person from another."""
    if _is_class(name, folder):
        return []
    words = re.findall(r"\d+|[^\W\d_]+", _PLACE.sub("_", name))
    return [word for word in words if not (_NOBODY.fullmatch(word) or _is_class(word, folder))]


def _is_class(text: str, folder: str) -> bool:
    return canonical_label(text) in KNOWN_CLASSES or _plain(text) == _plain(folder)


def _trimmed(name: str) -> str:
    """Without the separators and brackets that stood around what was taken out."""
    return re.sub(r"[\s_.,(\[-]*_[\s_.,)\]-]*", "_", name).strip(" _.,-([")


def _plain(text: str) -> str:
    return " ".join(re.findall(r"\d+|[^\W\d_]+|\+", unicodedata.normalize("NFC", text).casefold()))
