"""Text as words, in any script: without case, accents or punctuation."""

import html
import re
import unicodedata

from anyascii import anyascii

_APOSTROPHES = "'’`ʼ"
_SPELLED_OUT = {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe", "ı": "i", "ħ": "h"}
# Marks that writers leave out at will: accents, Hebrew points and Arabic vowels. Those of Indic scripts are letters.
_OPTIONAL_MARK = re.compile("[\u0300-\u036f\u0591-\u05c7\u0610-\u061a\u0640\u064b-\u065f\u0670\ufe00-\ufe0f]")
# Scripts that put no spaces between words: Thai, Lao, Myanmar, Khmer, kana and Han.
_UNSPACED = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\U00020000-\U0003134f]{3,}")
# Greek, Cyrillic, Armenian and Georgian, which lose next to nothing in Latin letters.
_ALPHABET = re.compile("[\u0370-\u058f\u10a0-\u10ff\u1f00-\u1fff]+")
_ENTITY = re.compile(r"&#?\w{2,8};")  # left in text that came from web pages
_ASCII = bytes(ord(chr(code).lower()) if code < 128 and chr(code).isalnum() else 32 for code in range(256))


class _Folding(dict[int, str]):
    """A table for `str.translate` that works each character out on first sight."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        category = unicodedata.category(character)
        if character in _APOSTROPHES or category == "Cf" or _OPTIONAL_MARK.match(character):
            folded = ""
        elif category == "Nd":
            folded = str(unicodedata.digit(character))
        else:
            folded = _SPELLED_OUT.get(character, character) if category[0] in "LMN" else " "
        self[code] = folded
        return folded


_FOLDING = _Folding()


def words(text: str, pairs: bool = True) -> list[str]:
    """The words of a text. A run in a script without spaces gives its overlapping `pairs` of characters."""
    if "&" in text:
        text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    if text.isascii():
        return text.encode().translate(_ASCII, b"'`").decode().split()
    folded = unicodedata.normalize("NFC", unicodedata.normalize("NFKD", text).casefold().translate(_FOLDING))
    if not folded.strip():  # a name may be all symbols or emoji
        return ["".join(symbols)] if (symbols := [c for c in text if unicodedata.category(c) == "So"]) else []
    return (_UNSPACED.sub(_character_pairs, folded) if pairs else folded).split()


def latin_words(text: str, pairs: bool = True) -> list[str]:
    """The words, with other alphabets in Latin letters. Scripts that would lose their distinctions are kept."""
    return words(text if text.isascii() else _ALPHABET.sub(lambda run: anyascii(run[0]), text), pairs)


def _character_pairs(run: re.Match[str]) -> str:
    text = run[0]
    return " " + " ".join(text[at : at + 2] for at in range(len(text) - 1)) + " "
