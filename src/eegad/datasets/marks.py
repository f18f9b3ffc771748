"""What the text of a mark says about the patient's state.

The words are those of technicians and recording systems in English, German, Dutch, the Scandinavian
languages, Finnish, French, Spanish, Portuguese, Italian, Polish, Czech, Turkish, Greek, Russian,
Chinese, Japanese and Korean.
"""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

CLOSED, OPEN = "closed", "open"
HYPERVENTILATION, PHOTIC, SLEEP, CALIBRATION = "hyperventilation", "photic", "sleep", "calibration"
# These interrupt rest, whatever the eyes do meanwhile. A later one outranks an earlier one.
INTERRUPTIONS = (SLEEP, HYPERVENTILATION, PHOTIC, CALIBRATION)
STATES = (CLOSED, OPEN, *INTERRUPTIONS)
END = "_end"  # `photic_end` in data.states lists the marks that end `photic`

_CODE_PAGES = (
    *("utf-8", "cp1251", "cp932", "gbk", "cp949", "big5"),
    *("cp1250", "cp1253", "cp1254", "cp866", "koi8-r", "cp850"),
)
# What BrainVision and Nihon Kohden put before a mark's own text.
_KIND = re.compile(r"^(?:comment|stimulus|response|event|marker|note)/|^segment: ", re.IGNORECASE)
_UNACCENTED = str.maketrans({"ø": "o", "ł": "l", "ı": "i", "æ": "ae", "œ": "oe"})
_NEW_WORD = re.compile(
    r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])"
)


@dataclass(frozen=True)
class Meaning:
    """A mark starts `state`, or `ends` it. `own` marks are those of `data.states`, and a `code` is
    one of them that a protocol sent as a trigger. A `brief` mark holds for the next minute only."""

    state: str
    ends: bool = False
    own: bool = False
    code: bool = False
    brief: bool = False


def meanings(text: str, own: Mapping[str, Sequence[str]] | None = None) -> tuple[Meaning, ...]:
    """What a mark means, which is mostly nothing. `own` lists marks by state, and comes first."""
    readings = _readings(text.strip())
    for name, listed in (own or {}).items():
        texts = map(str, listed if isinstance(listed, list | tuple) else [listed])
        if mark := next((mark for mark in texts if _folded(mark) in readings), None):
            return (
                Meaning(str(name).removesuffix(END), str(name).endswith(END), True, is_code(mark)),
            )
    return next(filter(None, map(_usual_meanings, readings)), ())


def is_code(mark: str) -> bool:
    """Whether this is a trigger such as `12` or `S  4`, which means nothing outside its study."""
    return bool(re.fullmatch(r"(?:\w+/)?[A-Za-z]{0,3}[\s_-]*\d+", mark.strip()))


def state_in_name(name: str, own: Mapping[str, Sequence[str]] | None = None) -> str | None:
    """`closed` or `open` if the name of a file or a task says so, as `S01_EO` and `restEC` do."""
    if listed := [m.state for m in meanings(name, own) if m.own]:
        return listed[0] if listed[0] in (CLOSED, OPEN) else None
    text = _folded(name)
    found = {state for state, pattern in _EYES_IN_NAMES.items() if pattern.search(text)}
    return found.pop() if len(found) == 1 else None


@lru_cache(maxsize=4096)
def _readings(text: str) -> tuple[str, ...]:
    """A mark that was decoded as Latin-1 or cp1252 may have been written in any code page."""
    found = (_folded(t) for reading in _decodings(text) for t in (_KIND.sub("", reading), reading))
    return tuple(dict.fromkeys(found))


def _decodings(text: str) -> Iterator[str]:
    yield text
    for assumed in () if text.isascii() else ("latin-1", "cp1252"):
        for code_page in _CODE_PAGES:
            with suppress(UnicodeError):
                yield text.encode(assumed).decode(code_page)


@lru_cache(maxsize=4096)
def _folded(text: str) -> str:
    """Lower-case words without accents or punctuation: `eyes closed 2` for `EyesClosed_2`."""
    text = unicodedata.normalize("NFKC", text)
    text = _NEW_WORD.sub(" ", text)
    bare = (
        c for c in unicodedata.normalize("NFD", text.casefold()) if not "\u0300" <= c <= "\u036f"
    )
    text = unicodedata.normalize("NFC", "".join(bare)).translate(_UNACCENTED)
    return " ".join(re.findall(r"[^\W_]+", text)) or text


@lru_cache(maxsize=4096)
def _usual_meanings(text: str) -> tuple[Meaning, ...]:
    if _REMARK_WORDS.search(text):
        return ()
    if _FLASH_MARK.search(text):
        return (Meaning(PHOTIC),)
    ends = bool(_END_WORDS.search(text))
    found = [Meaning(state, ends) for state, word in _ACTIVITY_WORDS.items() if word.search(text)]
    if _AWAKE_WORDS.search(text):
        found = [Meaning(SLEEP, ends=True)]
    elif _DROWSY_WORDS.search(text):
        found.append(Meaning(SLEEP, ends, brief=True))
    if _EEG_MODE_MARK.search(text):
        found.append(Meaning(CALIBRATION, ends=True))
    # In `eyes open, then closed` the last one holds.
    eyes = [(m.end(), state) for state, word in _EYES_WORDS.items() for m in word.finditer(text)]
    if eyes:
        found.append(Meaning(max(eyes)[1], not found and bool(_EYES_END_WORDS.search(text))))
    return tuple(found)


# The rest of this file is the vocabulary. Its patterns match the output of `_folded`: lower-case
# words without accents or punctuation.


def _any(words: str, anywhere: str = "") -> re.Pattern[str]:
    """Whole `words`, or text of a script without spaces `anywhere`."""
    return re.compile(rf"\b(?:{words})\b" + f"|{anywhere}" * bool(anywhere))


_EYE_WORDS = (
    r"eyes?|augen?|ogen|oj?ne|oyne|ogon|silmat|yeux|ojos|olhos|occhi|ocz[yu]|oci|goz(?:ler\w*)?"
    r"|ματια|οφθαλμ\w+|глаз\w*"
)
_CLOSED_WORDS = (
    r"clos\w*|cl|shut|zu|geschl\w*|schlie\w*|dicht|gesloten|sluiten|lukk\w+|slutna|stangda|kiinni"
    r"|ferm\w+|cerr\w+|cierr\w+|fech\w+|chius\w+|chiud\w+|zamkn\w+|zavr\w+|kapa\w+|κλει\w+|закр\w*"
)
_OPEN_WORDS = (
    r"open\w*|op|auf|offen|geoe?ffnet|oe?ffnen|geopend|a+[bp]ne|oppna|auki|ouv\w+|abiert\w+"
    r"|abert\w+|abr\w+|apert\w+|apr[ei]\w*|otw\w+|otev\w+|acik|acma|ανοι\w+|откр\w*"
)
_BETWEEN = r"(?: ?| (?:\w{1,4} ){1,2})"  # as in `fermeture des yeux` and `close your eyes`


def _eyes(verb: str, short: str) -> str:
    """A word for the eyes beside a `verb`, in either order, or else a `short` form."""
    eye = f"(?:{_EYE_WORDS})"
    return rf"(?:rest\w* ?)?{eye}{_BETWEEN}(?:{verb})|(?:{verb}){_BETWEEN}{eye}|{short}"


def _alone(abbreviations: str) -> str:
    """An abbreviation counts only beside numbers and a few words, since it may be initials."""
    beside = r"(?:\d+|rest|resting|state|start|begin|end|stop|min|task|hv|photic)"
    return rf"^(?:{beside} )*(?:{abbreviations})(?: {beside})*$"


_CLOSED_EAST_ASIAN, _OPEN_EAST_ASIAN = (
    "[闭閉][眼目]|눈 ?(?:을 )?감|폐안",
    "[睁睜開开]眼|눈 ?(?:을 )?[뜨뜸떠뜬]|개안",
)
_EYES_WORDS = {
    "closed": _any(
        _eyes(_CLOSED_WORDS, _alone("ec|e c|eyec|eycl|closed|close|az|yf|oc|od|of|гз|зг")),
        _CLOSED_EAST_ASIAN,
    ),
    "open": _any(
        _eyes(_OPEN_WORDS, _alone("eo|e o|eyeo|eyop|open|opened|aa|ao|yo|oa|oo|го|ог")),
        _OPEN_EAST_ASIAN,
    ),
}
_EYES_IN_NAMES = {
    "closed": _any(
        _eyes(_CLOSED_WORDS, r"(?:rest ?|(?<= ))(?:ec|closed)|^ec$|rest ?eyesc"), _CLOSED_EAST_ASIAN
    ),
    "open": _any(
        _eyes(_OPEN_WORDS, r"(?:rest ?|(?<= ))(?:eo|open)|^eo$|rest ?eyeso"), _OPEN_EAST_ASIAN
    ),
}

_ACTIVITY_WORDS = {
    "hyperventilation": _any(
        r"(?:post|p)?hvt?|hpn|hyper ?v\w*|h?iper ?[vw]ent\w*|hyperwent\w*|h[yi]perpn\w+|iperpnea"
        r"|over ?breath\w*|deep breath\w*|mehratmung|υπερπν\w+|υπεραερ\w+|гипервент\w*|гв",
        "過呼吸|過換気|[过過]度?[换換][气氣]|[过過]度[通呼]|深呼吸|과호흡",
    ),
    "photic": _any(
        r"photic\w*|photo|photo ?stim\w*|phot|foto ?st[iy]m\w*|fotic\w*|fotik|foto|ips|sli|eli|fei"
        r"|strobe?\w*|flash\w*|flicker\w*|flacker\w*|flimmer\w*|lichtflits\w*|lichtreiz\w*"
        r"|vilkkuvalo\w*|(?:light stim|stim\w* lumin|estim\w* lumin)\w*|(?:ps|fs) \d+ hz"
        r"|^ps(?: on| off| start| end| stop)?$|φωτ\w+|фото ?стим\w*|р?фс",
        "光刺激|[闪閃]光|광 ?자극",
    ),
    "sleep": _any(
        r"a?sleep(?:ing|s)?|stage (?:[1-4]|r|i{1,3}|iv)|^n [1-4]$|stage n [1-4]|n?rem|spindles?"
        r"|k complex\w*|schlaf|schlaft|schlaeft|eingeschlafen|slaapt?|so[vm]n|sover|uni|nukkuu"
        r"|sommeil|endormie?|dort|sueno|dormid[oa]|duerme|sono|dorm(?:e|indo)|sonno|^sen$|spanek"
        r"|uyku|υπνοσ|сон|спит",
        "睡眠|入[睡眠]|수면",
    ),
    "calibration": _any(
        r"(?:bio ?)?cal|(?:bio ?)?[ck]alib\w*|eichung|eichsignal|ijk\w*|etalonnage|taratura"
        r"|square ?wave|test signal|калибр\w*|βαθμονομ\w+",
        "校[正准準]|較正|定[标標]|キャリブレーション|캘리브레이션|교정",
    ),
}
_DROWSY_WORDS = _any(
    r"drows\w+|sleepy|doz\w+|schlae?frig\w*|mue?de|doezel\w*|slaperig|dosig|somnol\w+|sonol\w+"
    r"|sonnol\w+|assoupi\w*|sennosc|ospal\w+|υπνηλ\w+|дрем\w+|сонлив\w+",
    "傾眠|うとうと|[嗜思瞌]睡|困倦|졸[음림]",
)
_AWAKE_WORDS = _any(
    r"awake\w*|wake\w*|waking|woke\w*|alert|stage w|wach|(?:auf|er)(?:ge)?wacht|geweckt|wakker"
    r"|va[kg]en|hereilla|r?eveil\w*|veille|despiert\w+|vigilia|acordad[oa]|s?vegli[oa]|risveglio"
    r"|czuwanie|bdeni|uyanik|εγρηγορση|бодр\w+|просн\w+|пробужд\w+",
    "覚醒|[清觉覺]醒|각성",
)
_END_WORDS = _any(
    r"end(?:ed|s|e)?|stop\w*|off|offset|finish\w*|done|over(?! ?breath)|complete\w*|post\w*|phv"
    r"|after|recovery|aus|nach|beendet|einde?|uit|slutt?|loppu\w*|fin|final|arret|apres|fim|pos"
    r"|fine|dopo|koniec|konec|bitti|sonu|τελοσ|конец|стоп|оконч\w+|после|выкл\w*",
    "終了|停止|[结結]束|[後后]|종료|끝",
)
# Fewer words end a state of the eyes: `eyes closed, lights off` does not.
_EYES_END_WORDS = _any("ende?|stop|offset|fin")
# Nihon Kohden marks every flash so, and notes a return from calibration as a pattern of `EEG`.
_FLASH_MARK = _any("photo hv mark")
_EEG_MODE_MARK = _any(r"eeg mode|^(?:pat|rec start) .* eeg")
# Remarks about a state that do not start it.
_REMARK_WORDS = _any(
    r"^(?:pre|no|not|without|kein\w*|ohne|geen|pas de|sans|sin|sem|senza|без|нет|bad|edge)"
    r"|not (?:done|performed)|omitted|contraindicated|refused|declined|depriv\w+|schlafentzug"
    r"|montage|analyzer"
)
