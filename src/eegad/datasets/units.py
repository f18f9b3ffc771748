"""The units of voltage, as recording systems spell them."""

import re
import unicodedata

# By a pattern for the prefix. The last alternatives for micro are µ in Shift JIS, GBK, cp949, Big5,
# cp1253, cp437 and UTF-8, each read as Latin-1, and what a conversion to ASCII leaves of it.
_PREFIXES = {
    r"u|μ|mi[ck]ro|mc|mk|мк|микро|ìê|ì(?=v)|\x83ê|¦ì|¥ì|£g|æ|â?μ|î¼|\?+|\ufffd+|ï¿½": 1e-6,
    r"m|milli|м|милли|ì": 1e-3,
    r"n|nano|н": 1e-9,
    r"": 1.0,
}
_VOLT = r"(?:v|volts?|в|вольт|â)"


def volts_of(unit: str) -> float | None:
    """How many volts one of `unit` is: 1e-6 for `uV`, `UV` or `microvolts`. None if it is none."""
    for text in (unit, unicodedata.normalize("NFKC", unit)):
        text = re.sub(r"[ \t\0.\[\]()_-]", "", text).casefold()
        for prefix, volts in _PREFIXES.items():
            if re.fullmatch(f"(?:{prefix}){_VOLT}", text):
                return volts
    return None
