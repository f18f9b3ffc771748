"""Working out the code page of a table that is not Unicode."""

import re
import unicodedata
from contextlib import suppress

WESTERN = "cp1252"
_LATIN = (WESTERN, "cp1250", "cp1254", "cp850", "mac_roman")
_ALPHABETS = ("cp1251", "koi8-r", "cp866", "cp1253")
# For each East Asian code page, the first bytes of its everyday characters.
_EVERYDAY = {
    "cp932": (range(0x81, 0x84), range(0x88, 0x99)),
    "gb18030": (range(0xA1, 0xA4), range(0xB0, 0xD8)),
    "cp949": (range(0xA1, 0xA4), range(0xB0, 0xC9)),
    "big5hkscs": (range(0xA1, 0xA3), range(0xA4, 0xC7)),
    "euc_jis_2004": (range(0xA1, 0xA6), range(0xB0, 0xD0)),
}
_PUNCTUATION = set("\u00a0–—‘’“”„«»°±€§…№")
_SAMPLE_BYTES, _SAMPLE_LINES = 2**15, 500
_FEWEST_LETTERS = 3  # fewer different ones are accents, and not another script


def likely_code_pages(content: bytes) -> list[str]:
    """Those that can decode `content`, the likeliest first.

    A table has few words for a statistical detector, so it only chooses among the code pages that
    give nearly the fewest impossible characters.
    """
    lines = [line for line in content.splitlines() if not line.isascii()]
    sample = content if len(content) <= _SAMPLE_BYTES else b"\n".join(lines[:_SAMPLE_LINES])
    oddities = {}
    for code_page in (*_LATIN, *_ALPHABETS, *_EVERYDAY):
        with suppress(UnicodeDecodeError):
            oddities[code_page] = _oddity(sample.decode(code_page), code_page)
    ranked = sorted(oddities, key=oddities.__getitem__)
    if len({byte for byte in sample if byte > 127}) < _FEWEST_LETTERS and WESTERN in oddities:
        return sorted(ranked, key=lambda name: name != WESTERN)
    best = [name for name in ranked if oddities[name] <= oddities[ranked[0]] + 0.1]
    if len(best) > 1 and not (best[0] == WESTERN and oddities[WESTERN] == 0):
        text = sample.decode(_detect(sample, best), "replace")
        ranked.sort(key=lambda name: sample.decode(name) != text)
    return ranked


def _detect(sample: bytes, candidates: list[str]) -> str:
    import chardet

    found = chardet.detect(sample, include_encodings=candidates, no_match_encoding=candidates[0])
    if str(found["encoding"]).lower() == "koi8-r" and "cp1251" in candidates:
        # The small letters of KOI8 are the capitals of cp1251, which the detector thinks rare.
        small = sample.decode("cp1251").lower().encode("cp1251")
        other = chardet.detect(small, include_encodings=["cp1251"], no_match_encoding="cp1251")
        found = max(found, other, key=lambda result: result["confidence"])
    return found["encoding"] or candidates[0]


def _oddity(text: str, code_page: str) -> float:
    """The share of the characters beyond ASCII that no ordinary word would have there."""
    odd, total = 0.0, 0
    for word in re.findall(r"[A-Za-z\x80-\U0010ffff]+", text):
        foreign = [c for c in word if not c.isascii() and c not in _PUNCTUATION]
        total += len(foreign)
        if code_page in _EVERYDAY:
            firsts = (character.encode(code_page)[0] for character in foreign)
            odd += sum(not any(first in r for r in _EVERYDAY[code_page]) for first in firsts)
            odd += len(foreign) * bool(re.search(r"[a-z][^\0-\x7f]|[^\0-\x7f][a-z]", word)) / 2
        elif foreign:
            odd += len(foreign) * _is_odd(
                "".join(c for c in word if c not in _PUNCTUATION), code_page
            )
    return odd / max(total, 1)


def _is_odd(word: str, code_page: str) -> bool:
    if not word.isalpha() or not (word.isupper() or word[1:] == word[1:].lower()):
        return True
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in word}
    if code_page in _ALPHABETS:
        return "LATIN" in scripts or len(scripts) > 1
    return scripts != {"LATIN"} or bool(re.search(r"[^\0-\x7f]{4}|^[^\0-\x7f]{2,}$", word))
