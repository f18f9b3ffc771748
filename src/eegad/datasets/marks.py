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
    readings = [folded_words(reading) for reading in _readings(text.strip())]
    for name, listed in (own or {}).items():
        texts = map(str, listed if isinstance(listed, list | tuple) else [listed])
        if mark := next((mark for mark in texts if folded_words(mark) in readings), None):
            return (
                Meaning(str(name).removesuffix(END), str(name).endswith(END), True, is_code(mark)),
            )
    return _stated_meanings(text.strip())


def is_break(text: str) -> bool:
    """Whether a mark says that the signal is not continuous here."""
    return any(_BREAK_MARK.fullmatch(folded_words(reading)) for reading in _readings(text.strip()))


def is_code(mark: str) -> bool:
    """Whether this is a trigger such as `12` or `S  4`, which means nothing outside its study."""
    return bool(re.fullmatch(r"(?:\w+/)?[A-Za-z]{0,3}[\s_-]*\d+", mark.strip()))


def state_in_name(name: str, own: Mapping[str, Sequence[str]] | None = None) -> str | None:
    """`closed` or `open` if the name of a file or a task says so, as `S01_EO` and `restEC` do."""
    if listed := [m.state for m in meanings(name, own) if m.own]:
        return listed[0] if listed[0] in (CLOSED, OPEN) else None
    text = folded_words(name)
    found = {state for state, pattern in _EYES_IN_NAMES.items() if pattern.search(text)}
    return found.pop() if len(found) == 1 else None


@lru_cache(maxsize=4096)
def _readings(text: str) -> tuple[str, ...]:
    """A mark that was decoded as Latin-1 or cp1252 may have been written in any code page."""
    found = (t for reading in _decodings(text) for t in (_KIND.sub("", reading), reading))
    return tuple(dict.fromkeys(found))


@lru_cache(maxsize=4096)
def _stated_meanings(text: str) -> tuple[Meaning, ...]:
    """A negation may be legible in one code page alone. So of the readings that mention a state,
    those count that affirm the least."""
    readings = _readings(text)
    if any(_NO_STATE_MARK.search(folded_words(reading)) for reading in readings[:2]):
        return ()
    clauses = {reading: _affirmed(reading) for reading in readings}
    counts = {reading: len(_usual_meanings(" ".join(clauses[reading]))) for reading in readings}
    legible = [r for r in readings if counts[r] or _usual_meanings(folded_words(r))]
    legible = [r for r in legible if all(c.isascii() or c.isalpha() for c in r)] or legible
    least = min(map(counts.__getitem__, legible), default=0)
    statements = (
        " ".join(filter(None, map(_without_talk_of_sleep, clauses[reading])))
        for reading in legible
        if counts[reading] == least
    )
    return next(filter(None, map(_usual_meanings, statements)), ())


def _affirmed(text: str) -> list[str]:
    """The folded clauses without what they deny, ask or only talk about: `eyes closed` for `Eyes
    closed, can't sleep`, and nothing for `HV: not done`."""
    kept: list[str] = []
    for clause in _CLAUSE_END.split(unicodedata.normalize("NFKC", text)):
        if not re.search(r"[^\W_]|\?", clause):
            continue
        words = _NO_LONGER_ASLEEP.sub("awake", folded_words(clause))
        if _DENIAL.fullmatch(words) or not clause.strip("? "):
            if kept and not _END_WORDS.search(kept[-1]):  # `stop HV (refused)` still ends it
                kept.pop()
        elif clause.rstrip().endswith("?") or _DENIED_AT_END.search(words):
            kept.append("")
        else:
            head, *denied = _NEGATION.split(words)
            if denied and "asleep" not in head:  # `sleep is not coming`, `schläft nicht gut`
                head = _ACTIVITY_WORDS[SLEEP].sub("", head)
            kept.append("" if _REMARK_WORDS.search(head) else " ".join(head.split()))
    return list(filter(None, kept))


def _without_talk_of_sleep(words: str) -> str:
    """Sleep lasts until the recording ends, so its noun counts only among words that stage it: in
    `light sleep`, and not in `sleep clinic`."""
    others = _SLEEP_NOUNS.sub("", words).split()
    if _IN_SLEEP.search(words) or all(
        _BESIDE_SLEEP.fullmatch(word) or _END_WORDS.fullmatch(word) for word in others
    ):
        return words
    return " ".join(others)


def _decodings(text: str) -> Iterator[str]:
    yield text
    for assumed in () if text.isascii() else ("latin-1", "cp1252"):
        for code_page in _CODE_PAGES:
            with suppress(UnicodeError):
                yield text.encode(assumed).decode(code_page)


@lru_cache(maxsize=4096)
def folded_words(text: str) -> str:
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


# The rest of this file is the vocabulary. Its patterns match the output of `folded_words`:
# lower-case words without accents or punctuation.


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


_BESIDE_ANY = r"\d+|rest|resting|state|start|begin|end|stop|min|task|hv|photic"
_BESIDE_CLEAR = (
    r"steady|steadystate|restingstate|rs|base ?line|bl|block|trial|run|cond\w*|period|phase|part"
    r"|segment|epoch|session|interval|recording|rec|eeg|start\w+|begin\w+|onset|offset|on|ended?"
    r"|marker|trigger|event|stim\w*|cue|instr\w+|patient|pt|subject|relax\w*|awake|now|again|of"
    r"|the|with|for|first|second|s|secs?|seconds|mins|minutes?|pre|post|test|ruhe\w*|anfang|rust"
    r"|hvile|vila|lepo|repos|debut|fin|reposo|repouso|inicio|riposo|inizio|spoczynek|klid|de|du"
    r"|фон\w*|покой|проба|начало"
)


def _alone(clear: str, ambiguous: str) -> str:
    """An abbreviation may be initials, so it counts only beside numbers and the words of a
    protocol. Fewer of those may stand beside one that has other meanings too."""
    return "|".join(
        rf"^(?:(?:{beside}) )*(?:{short})(?: (?:{beside}))*$"
        for short, beside in ((clear, f"{_BESIDE_ANY}|{_BESIDE_CLEAR}"), (ambiguous, _BESIDE_ANY))
    )


_CLOSED_EAST_ASIAN, _OPEN_EAST_ASIAN = (
    "[闭閉][眼目]|눈 ?(?:을 )?감|폐안",
    "[睁睜開开]眼|눈 ?(?:을 )?[뜨뜸떠뜬]|개안",
)
_EYES_WORDS = {
    "closed": _any(
        _eyes(_CLOSED_WORDS, _alone("ec|e c|eyec|eycl|yf|гз|зг", "closed|close|az|oc|od|of")),
        _CLOSED_EAST_ASIAN,
    ),
    "open": _any(
        _eyes(_OPEN_WORDS, _alone("eo|e o|eyeo|eyop|yo|го|ог", "open|opened|aa|ao|oa|oo")),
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
_EYES_END_WORDS = _any("ende?|ended|stop|offset|fin")
# Nihon Kohden marks every flash so, and notes a return from calibration as a pattern of `EEG`.
_FLASH_MARK = _any("photo hv mark")
_EEG_MODE_MARK = _any(r"eeg mode|^(?:pat|rec start) .* eeg")

# A mark's clauses are negated one by one. Chinese and Japanese part theirs by spaces too.
_CLAUSE_END = re.compile(
    r"[,;:()\[\]、。]|(?<![Nn][Oo])\. |(?<=\?)(?!\w)|\s[-–—/]+\s"
    r"|(?<=[\u3040-\u9fff]) (?=[\u3040-\u9fff])"
)
_NOT = (
    r"no(?! \d)|not|non(?! rem)|none|never|without|w o|cannot|cant|wont|didnt|doesnt"
    r"|isnt|couldnt|unable"
    r"|(?:can|won|don|didn|doesn|isn|aren|wasn|hasn|couldn|wouldn) t|nicht|kein\w*|ohne|nie|niet"
    r"|geen|zonder|ikke|inte|ej|ingen|u[dt]en|utan|ei|ilman|ne|pas|sans|aucune?|sin|nunca|nao|sem"
    r"|senza|nessuna?|bez|brak|neni|nelze|δεν|μην?|οχι|χωρισ|не|нет|без"
)
# What follows these has not happened, or not yet.
_NEGATION = _any(
    rf"{_NOT}|absence|lack|ausencia|assenza|pre(?! e[co]\b)|before|prior|until|vor|avant|antes"
    r"|prima di|przed|pred|πριν|перед|about to|ready for|prepar\w+|waiting for"
    r"|tr(?:y|ies|ied|ying)|wants?|wish\w*|den(?:y|ies|ied)|reports?|complain\w*|says?"
)
_DONE = (
    r"done|perform\w*|possible|achiev\w*|obtain\w*|attempt\w*|record\w*|reach\w*|seen|observed"
    r"|noted|present|tolerated|indicated|available|scored|yet|durchgef\w*|moe?glich|erreicht|ein"
    r"|mehr|gemacht|uitgevoerd|mogelijk|gedaan|u[dt]fort|mulig\w*|mojlig\w*|tehty|faite?|reali[sz]\w*"
    r"|effect\w*|obtenu\w*|poss?i[bv]\w*|feit[ao]|eseguit\w|effettuat\w|wykon\w*|εγινε|пров[ое]д\w*"
    r"|выполн\w*|достиг\w*"
)
_FAILED = (
    r"omitted|skipped|contraindicat\w+|refus\w+|declined|deferred|cancell?ed|impossible|absent|n a"
    r"|unknown|unscored|entfallt|verweigert|abgelehnt|geweigerd|imposible|rechaz\w+|recus\w+"
    r"|rifiut\w+|odmow\w+|niewykon\w+|neproved\w+|odmit\w+|yok|degil|\w+m[aeiu](?:di|yor)"
    r"|отказ\w*|отсутств\w+"
)
_NOT_EAST_ASIAN = (
    "[不未无無没沒]|なし|ない|なかっ|ません|[せれきら]ず|拒[否绝絕]"
    r"|않|못|없|거부|불가|미시행|\b안\b"
)
# A clause that denies the one before it, as in `HV: not done`, and one that denies itself.
_DENIAL = re.compile(
    rf"(?:(?:{_NOT})(?: (?:{_DONE}))?|(?:patient |pt )?(?:{_FAILED}))"
    rf"|(?:施行|実施)?(?:{_NOT_EAST_ASIAN})(?:施行|実施|做|进行|可|能|음| 함)?"
)
_DENIED_AT_END = _any(rf"(?:{_NOT})(?:$|(?: \w+)? (?:{_DONE}))|{_FAILED}", _NOT_EAST_ASIAN)
_NO_LONGER_ASLEEP = _any(r"no longer (?:asleep|sleeping|drowsy)|schlae?ft nicht mehr|ne dort plus")
# Remarks about a state that do not start it.
_REMARK_WORDS = _any(
    r"depriv\w+|schlafentzug|history|hx|yesterday|last night|at (?:home|night)|usually|often|later"
    r"|attempt\w*|will|would|should|might|difficult\w*|trouble"
    r"|explain\w*|discuss\w*|pills?|tablets?|medic\w+"
    r"|(?:arm|leg|foot|feet|hand)s? (?:\w+ )?asleep|sleeps? (?:badly|poorly|well)|hot flash\w*"
    r"|flash (?:drive|card)|flashlight|photo (?:taken|of)|camera|versucht|mochte|gestern|nachts"
    r"|schlecht|probeert|slecht|essa[iy]e|veut|hier soir|mal|intenta|quiere|ayer|tenta|ontem|ieri"
    r"|пыта\w+|хочет|плохо|вчера",
    "睡眠[薬药藥剥剝障]|断眠|昨[夜晚日天]|困[难難]|수면 ?(?:제|박탈|부족|장애)|어제",
)
_NO_STATE_MARK = _any(r"^(?:bad|edge)|montage|analyzer")
_SLEEP_NOUNS = _any(r"sleep|schlaf|slaap|so[vm]n|uni|sommeil|sueno|sonn?o|spanek|uyku|υπνοσ|сон")
_IN_SLEEP = _any(r"(?:in|during) (?:his |her )?sleep|im schlaf")
_BESIDE_SLEEP = re.compile(
    r"\d+|[nrsw]|st|ст|non|i{1,3}|iv|n?rem|stag\w+|stadi\w+|stade|estad\w+|estagio|[fp]h?ase|etapa|onset"
    r"|start\w*|begin\w*|light|deep\w*|slow|wave|quiet|active|early|natural|spontaneous|patient\w*"
    r"|pt|pat|subject|in|into|to|of|go(?:es|ing|ne)|went|fall\w*|fell|back|drift\w*|enter\w*|now|is"
    r"|still|again|continu\w+|during|and|with|eyes?|closed|ec|drows\w+|snor\w+|vertex|waves|arousal"
    r"|from|im|leicht\w*|tief\w*|lichte|diepe|le[nt]t\w*|latt|dyb|dyp|djup|kevyt|syva|debut|du|de"
    r"|del|en|em|leger|profon?u?n?d\w*|ligero|leve|leggero|inicio|inizio|pa[cz]iente|lehky|hluboky"
    r"|hafif|derin|evre\w*|ελαφρυσ|βαθυσ|σταδιο|стади\w+|фаза|легкии|глубокии|медленныи|начало"
)

# A whole mark that says that the signal is not continuous.
_RECORDING = (
    r"recording|record|rec|acquisition|acq|data|signal|eeg|stream|samples?|packets?|file|segment"
    r"|aufnahme|aufzeichnung|ableitung|opname|enregistrement|registro|grabacion|gravacao"
    r"|registrazione|zapis\w*|zaznam\w*|kayit|καταγραφη\w*|запис[ьи]"
)
_BREAK = (
    r"boundary|dis[ck]ontinui\w+|descontinui\w+|gap|pause[ds]?|resumed?|splice|dropout"
    r"|dc (?:correction|reset)|unterbrechung|lucke|onderbreking|pauze|a[fv]br(?:ydelse|udd|ott)"
    r"|paus|katko\w*|tauko|coupure|pausa|interruption|interrup[ct][ia]on?|interruzione|przerwa"
    r"|nieciaglosc|preruseni|pauza|kesinti|διακοπη|ασυνεχεια|разрыв|пауза"
    r"|(?:記録|记录|기록 ?)?(?:不連続|不连续|中[断斷]|一時停止|[暂暫]停|불연속|중단|일시 ?정지)"
)
_BREAK_OF_RECORDING = (
    r"break|cut|loss|lost|dropped|missing|interrupted|restart\w*|discontinuous|unterbrochen"
    r"|pausiert|fortgesetzt|onderbroken|hervat|reprise|interrompu|interr[ou]mpid[oa]|interrotta"
    r"|прервана|возобновлена"
)
_BESIDE_BREAK = rf"(?:{_RECORDING}|\d+|s|sec|ms|in|of|the|de|del|du|l|der|в|detected|event|marker)"
_BREAK_MARK = re.compile(
    rf"(?:{_BESIDE_BREAK} )*(?:{_BREAK})(?: {_BESIDE_BREAK})*"
    rf"|(?=.*\b(?:{_RECORDING})\b)"
    rf"(?:{_BESIDE_BREAK} )*(?:{_BREAK_OF_RECORDING})(?: {_BESIDE_BREAK})*"
)
