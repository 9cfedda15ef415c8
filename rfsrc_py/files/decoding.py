"""From bytes to text."""

import codecs
import itertools
import re

from charset_normalizer import from_bytes

from rfsrc_py.core.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp125{i}" for i in range(9)] + "cp932 gb18030 cp949 big5 cp874".split()


def _guess_code_page(content: bytes, source: object) -> str:
    """Windows-1252 if what it gives looks Western; else charset-normalizer's guess."""
    lines = itertools.islice((x for x in content.splitlines() if not x.isascii()), 20_000)
    cells = {cell for line in lines for cell in re.split(rb'[,;\t"]', line) if not cell.isascii()}
    sample = b" ".join(sorted(cells)[:2000])
    western = sample.decode("cp1252", "replace")
    # Other scripts turn into runs of accents, and other alphabets into stray symbols.
    if not re.search(r"\ufffd|[^\0-\x7f]{3}|[a-z][³¹¥£¼¾¿][a-z]", western):
        return "cp1252"
    # It scores languages only on text of some length.
    sample = b" ".join([sample] * (1 + 500 // len(sample)))
    guesses = list(from_bytes(sample, cp_isolation=_CODE_PAGES))
    scores = [(guess.chaos, guess.coherence) for guess in guesses[:2]]
    if not guesses or scores[0] in scores[1:]:
        likely = " or ".join(guess.encoding for guess in guesses[:3]) or "cp1252"
        raise InputError(
            f"{source} is not UTF-8, and its encoding cannot be told. Name it with "
            f"--encoding, such as {likely}."
        )
    return guesses[0].encoding


def _detect(content: bytes, source: object) -> tuple[str, str]:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding, encoding.upper()
    head = content[:4000]
    if head.count(0) > len(head) / 5:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        return encoding, encoding.upper()
    if 0 in head and re.search(rb"[\x01-\x08\x0e-\x19]", head):
        raise InputError(f"{source} is not a table: expected text, Excel, Parquet or .rds.")
    as_utf8 = content.decode("utf-8", "ignore")
    invalid = len(content) - len(as_utf8.encode())
    # Mostly valid UTF-8 is UTF-8 with a fault in it, and decode() names the line.
    if not invalid or len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) > invalid:
        return "utf-8", "UTF-8"
    encoding = _guess_code_page(content, source)
    return encoding, f"{encoding} (a guess; --encoding sets it)"


def decode(content: bytes, encoding: str | None, source: object) -> tuple[str, str]:
    """The text, and a description of its encoding."""
    encoding, description = (encoding, encoding) if encoding else _detect(content, source)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"There is no encoding called {encoding!r}.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"Line {line:,} of {source} is not {encoding} text. Name the encoding with "
            "--encoding, or save the file as UTF-8."
        ) from None
    return text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a"), description
