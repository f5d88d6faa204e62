"""Turns the bytes of text files into text."""

import codecs
import re
from collections.abc import Mapping

from scnd_lib.findings import BadInput, Finding

# UTF-32's little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The letters beyond ASCII of each language, by its Windows code page; the likelier come first.
_ALPHABETS = {
    "cp1252": ("äöüßé", "àâæçéèêëîïôœùûü", "áéíñóúü", "áâãàçéêíóôõú", "àèéìòù", "åäöæøéü"),
    "cp1254": ("çğıİöşüâîû",),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýžäľĺôŕ", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
}
_SIGNS = "€£¥°²³µ§©®™«»‘’‚“”„–—…•·×ºª\xa0"
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
# In East Asian pages, a character's second byte may be any of @ to ~.
_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][\x40-\xff]*")
_SAMPLE_BYTES = 100_000


def _unicode_encoding(content: bytes) -> str | None:
    """The encoding, if the content itself shows it."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            return encoding
    try:
        content.isascii() or content.decode()
    except UnicodeDecodeError:
        return "utf-8-sig" if content.startswith(codecs.BOM_UTF8) else None
    return "utf-8-sig"


def _sample(content: bytes) -> bytes:
    """Some of the words that are not ASCII, each once."""
    first = re.search(rb"[\x80-\xff]", content)
    start = max(first.start() - 20, 0) if first else 0
    words = _WORD.findall(content[start : start + _SAMPLE_BYTES])
    # The last word of a cut may end inside a character.
    return b" ".join(dict.fromkeys(words[:-1] or words if len(content) > start + _SAMPLE_BYTES else words))


def _misfits(sample: bytes, page: str) -> int:
    """How many characters lie outside the best-fitting alphabet."""
    letters = [letter for letter in sample.decode(page, "replace") if not letter.isascii() and letter not in _SIGNS]
    return min(sum(letter not in own + own.upper() for letter in letters) for own in _ALPHABETS[page])


def _guess_code_page(sample: bytes) -> str:
    """Statistical detectors need prose: on a list of place names they mistake one Latin page for another."""
    misfits = {page: _misfits(sample, page) for page in _ALPHABETS}
    best = min(misfits, key=misfits.__getitem__)
    if not misfits[best]:
        return best
    if sum(byte > 127 for byte in sample) > 0.6 * len(sample.replace(b" ", b"")):
        from charset_normalizer import from_bytes

        if match := from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best():
            return match.encoding
    # A list of places in several western countries fits no one alphabet.
    western = sample.decode("cp1252", "replace")
    known = "".join(_ALPHABETS["cp1252"])
    return "cp1252" if all(c.isascii() or c in _SIGNS + known + known.upper() for c in western) else best


def _is_damaged_utf8(content: bytes) -> bool:
    """Whether it is UTF-8 but for a few bytes, as after an edit in an old program."""
    words = _sample(content).decode(errors="replace").split(" ")
    whole = [word for word in words if word and "\ufffd" not in word]
    return len(whole) >= len(words) / 2 and any(re.search("[A-Za-z]", word) for word in whole)


class Decoder:
    """Files of one input share a code page, so that an id reads the same in each."""

    def __init__(self, contents: Mapping[str, bytes], encoding: str | None = None) -> None:
        self._contents = contents
        self._encodings = {file: _unicode_encoding(content) for file, content in contents.items()}
        self._chosen = encoding
        self.warnings: list[Finding] = []

    def text(self, file: str) -> str:
        content, encoding = self._contents[file], self._encodings[file]
        if encoding is None and self._chosen is None and _is_damaged_utf8(content):
            encoding = "utf-8"
        page = encoding or self._chosen or self._guess()
        try:
            text = content.decode(page)
        except UnicodeError as error:
            before = content[: getattr(error, "start", 0)].decode(page, "replace")
            expected = "one encoding throughout: save the file as UTF-8, or set `encoding` to its code page"
            message = f"a character is not valid {page.removesuffix('-sig')}"
            raise BadInput(Finding(message, file, before.count("\n") + 1, expected=expected)) from None
        if encoding is None and self._chosen is None:
            example = _sample(content).split(b" ")[0].decode(page, "replace")
            message = f"not UTF-8, so read as {page}; if the letters look wrong, set `encoding`"
            self.warnings.append(Finding(message, file, value=example, severity="warning"))
        # Some exports pad with NULs or end in a DOS end-of-file mark.
        return text.replace("\0", "").rstrip("\x1a").lstrip("\ufeff")

    def _guess(self) -> str:
        undecided = [self._contents[file] for file, encoding in self._encodings.items() if encoding is None]
        return _guess_code_page(b" ".join(map(_sample, undecided)))
