"""The words in which technicians and recording systems note a patient's state.

The patterns match lower-case words without accents or punctuation. They cover English, German,
Dutch, the Scandinavian languages, Finnish, French, Spanish, Portuguese, Italian, Polish, Czech,
Turkish, Greek, Russian, Chinese, Japanese and Korean.
"""

import re

UNACCENTED = str.maketrans({"ø": "o", "ł": "l", "ı": "i", "æ": "ae", "œ": "oe"})


def _any(words: str, anywhere: str = "") -> re.Pattern[str]:
    """Whole `words`, or text of a script without spaces `anywhere`."""
    return re.compile(rf"\b(?:{words})\b" + f"|{anywhere}" * bool(anywhere))


_EYE = (
    r"eyes?|augen?|ogen|oj?ne|oyne|ogon|silmat|yeux|ojos|olhos|occhi|ocz[yu]|oci|goz(?:ler\w*)?"
    r"|ματια|οφθαλμ\w+|глаз\w*"
)
_CLOSED = (
    r"clos\w*|cl|shut|zu|geschl\w*|schlie\w*|dicht|gesloten|sluiten|lukk\w+|slutna|stangda|kiinni"
    r"|ferm\w+|cerr\w+|cierr\w+|fech\w+|chius\w+|chiud\w+|zamkn\w+|zavr\w+|kapa\w+|κλει\w+|закр\w*"
)
_OPEN = (
    r"open\w*|op|auf|offen|geoe?ffnet|oe?ffnen|geopend|a+[bp]ne|oppna|auki|ouv\w+|abiert\w+"
    r"|abert\w+|abr\w+|apert\w+|apr[ei]\w*|otw\w+|otev\w+|acik|acma|ανοι\w+|откр\w*"
)
_BETWEEN = r"(?: ?| (?:\w{1,4} ){1,2})"  # as in `fermeture des yeux` and `close your eyes`


def _eyes(how: str, short: str) -> str:
    return rf"(?:rest\w* ?)?(?:{_EYE}){_BETWEEN}(?:{how})|(?:{how}){_BETWEEN}(?:{_EYE})|{short}"


def _alone(abbreviations: str) -> str:
    """An abbreviation counts only beside numbers and a few words, since it may be initials."""
    beside = r"(?:\d+|rest|resting|state|start|begin|end|stop|min|task|hv|photic)"
    return rf"^(?:{beside} )*(?:{abbreviations})(?: {beside})*$"


_CLOSED_ELSEWHERE, _OPEN_ELSEWHERE = (
    "[闭閉][眼目]|눈 ?(?:을 )?감|폐안",
    "[睁睜開开]眼|눈 ?(?:을 )?[뜨뜸떠뜬]|개안",
)
EYES = {
    "closed": _any(
        _eyes(_CLOSED, _alone("ec|e c|eyec|eycl|closed|close|az|yf|oc|od|of|гз|зг")),
        _CLOSED_ELSEWHERE,
    ),
    "open": _any(
        _eyes(_OPEN, _alone("eo|e o|eyeo|eyop|open|opened|aa|ao|yo|oa|oo|го|ог")), _OPEN_ELSEWHERE
    ),
}
IN_NAMES = {
    "closed": _any(
        _eyes(_CLOSED, r"(?:rest ?|(?<= ))(?:ec|closed)|^ec$|rest ?eyesc"), _CLOSED_ELSEWHERE
    ),
    "open": _any(_eyes(_OPEN, r"(?:rest ?|(?<= ))(?:eo|open)|^eo$|rest ?eyeso"), _OPEN_ELSEWHERE),
}

ACTIVITIES = {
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
DROWSY = _any(
    r"drows\w+|sleepy|doz\w+|schlae?frig\w*|mue?de|doezel\w*|slaperig|dosig|somnol\w+|sonol\w+"
    r"|sonnol\w+|assoupi\w*|sennosc|ospal\w+|υπνηλ\w+|дрем\w+|сонлив\w+",
    "傾眠|うとうと|[嗜思瞌]睡|困倦|졸[음림]",
)
AWAKE = _any(
    r"awake\w*|wake\w*|waking|woke\w*|alert|stage w|wach|(?:auf|er)(?:ge)?wacht|geweckt|wakker"
    r"|va[kg]en|hereilla|r?eveil\w*|veille|despiert\w+|vigilia|acordad[oa]|s?vegli[oa]|risveglio"
    r"|czuwanie|bdeni|uyanik|εγρηγορση|бодр\w+|просн\w+|пробужд\w+",
    "覚醒|[清觉覺]醒|각성",
)
END = _any(
    r"end(?:ed|s|e)?|stop\w*|off|offset|finish\w*|done|over(?! ?breath)|complete\w*|post\w*|phv"
    r"|after|recovery|aus|nach|beendet|einde?|uit|slutt?|loppu\w*|fin|final|arret|apres|fim|pos"
    r"|fine|dopo|koniec|konec|bitti|sonu|τελοσ|конец|стоп|оконч\w+|после|выкл\w*",
    "終了|停止|[结結]束|[後后]|종료|끝",
)
# Fewer words end a state of the eyes: `eyes closed, lights off` does not.
EYES_END = _any("ende?|stop|offset|fin")
# Nihon Kohden marks every flash so, and notes a return from calibration as a pattern of `EEG`.
FLASH = _any("photo hv mark")
EEG_MODE = _any(r"eeg mode|^(?:pat|rec start) .* eeg")
# Remarks about a state that do not start it.
NO_EVENT = _any(
    r"^(?:pre|no|not|without|kein\w*|ohne|geen|pas de|sans|sin|sem|senza|без|нет|bad|edge)"
    r"|not (?:done|performed)|omitted|contraindicated|refused|declined|depriv\w+|schlafentzug"
    r"|montage|analyzer"
)
