"""From bytes in any encoding to blocks of text."""

import codecs
import contextlib
import io
import itertools
import re
from collections.abc import Iterator

import numpy as np

from rfsrc_py.core.errors import InputError
from rfsrc_py.core.progress import tracked
from rfsrc_py.files.opening import limits
from rfsrc_py.files.opening.sources import BLOCK, Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_ALPHABETS = ["cp1252", *(f"cp125{i}" for i in range(9) if i != 2), "cp874"]
# Where each of these code pages keeps its everyday characters: kana and first-level kanji,
# Hangul, and first-level hanzi. Text in another encoding soon strays from there.
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "cp949": rb"[\xa1\xa3\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "big5": rb"[\xa1\xa4-\xc6].",
}
_ONLY_BY_TARGET = ["cp850", "mac_roman", "cp866", "koi8_r", "euc_jp"]
_SAMPLE_CELLS = 2000


def _decoded(sample: bytes, encoding: str) -> str:
    try:
        return sample.decode(encoding)
    except UnicodeDecodeError:
        return ""


def _east_asian(sample: bytes, candidates: list[str]) -> list[str]:
    """The code pages under which the sample is everyday text, the likeliest first."""
    shares = {}
    letters = {}
    for encoding in (name for name in _EVERYDAY if name in candidates):
        text = [letter for letter in _decoded(sample, encoding) if not letter.isascii()]
        everyday = re.compile(_EVERYDAY[encoding], re.S)
        found = sum(bool(everyday.fullmatch(letter.encode(encoding))) for letter in text)
        shares[encoding] = found / max(len(text), 1)
        letters[encoding] = len(set(text))
    best = [name for name, share in shares.items() if share >= max(0.9, *shares.values())]
    # Hangul lies within the Chinese ranges, which real Chinese leaves within a few characters.
    return best[:1] if best and letters[best[0]] >= 10 else best


def _alphabetic(sample: bytes, candidates: list[str]) -> list[str]:
    """The code pages that charset-normalizer scores best."""
    from charset_normalizer import from_bytes

    sample = b" ".join([sample] * (1 + 500 // len(sample)))  # it needs text of some length
    guesses = list(from_bytes(sample, cp_isolation=candidates))
    scores = [(guess.chaos, guess.coherence) for guess in guesses]
    return [guess.encoding for guess, score in zip(guesses, scores) if score == scores[0]]


def _code_page(lines: list[bytes], target: str | None, name: str) -> str:
    """The code page of these lines, which are not UTF-8."""
    candidates = [*_ALPHABETS, *_EVERYDAY]
    if target and not target.isascii():
        top = b"\n".join(lines[:100])
        everything = candidates + _ONLY_BY_TARGET
        spelling = [page for page in everything if target in top.decode(page, "replace")]
        if len(spelling) == 1:
            return spelling[0]
        candidates = spelling or candidates
    cells = {cell for line in lines for cell in re.split(rb'[,;\t"]', line) if not cell.isascii()}
    sample = b" ".join(sorted(cells)[:_SAMPLE_CELLS])[:100_000]
    # Read as Western, other scripts turn into runs of accents, and other alphabets into symbols.
    foreign = r"\ufffd|[^\0-\x7f]{3}|[a-z][³¹¥£¼¾¿][a-z]"
    if "cp1252" in candidates and not re.search(foreign, sample.decode("cp1252", "replace")):
        return "cp1252"
    best = _east_asian(sample, candidates) or _alphabetic(sample, candidates)
    if len(best) != 1:
        raise InputError(
            f"{name} is not UTF-8, and its encoding cannot be told. Name it with "
            f"--encoding, such as {' or '.join(best[:3]) or 'cp1252'}."
        )
    return best[0]


def _declared_encoding(source: Source) -> str | None:
    """The encoding that the first bytes give away."""
    head = source.rewound().read(4000)
    for mark in filter(head.startswith, _MARKS):
        return _MARKS[mark]
    encoding = None
    if head.count(0) > len(head) / 5:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if 0 in head and re.search(
        r"[\x01-\x08\x0e-\x19]", head.decode(encoding or "latin-1", "ignore")
    ):
        raise InputError(f"{source.name} is not a table: it is neither text nor a known format.")
    return encoding


def find_encoding(
    source: Source, given: str | None, target: str | None, usual: str | None = None
) -> tuple[str, str]:
    """The encoding, and words for it. On the way, a file of too many lines is refused. For new
    rows, ``usual`` is the training file's, and is used in place of a guess."""
    known = given or _declared_encoding(source)
    stream = source.rewound()
    lines = 0
    valid = 0
    invalid = 0
    doubtful: list[bytes] = []
    while block := stream.read(BLOCK) + stream.readline(BLOCK):
        end = ord("\n") if b"\n" in block else ord("\r")
        lines += int(np.count_nonzero(np.frombuffer(block, np.uint8) == end))
        limits.check_shape(rows=lines - 1)
        if not known and not block.isascii():
            text = block.decode("utf-8", "ignore")
            valid += len(text) - len(text.encode("ascii", "ignore"))
            invalid += len(block) - len(text.encode())
            if invalid:
                foreign = itertools.filterfalse(bytes.isascii, block.splitlines())
                doubtful += itertools.islice(foreign, 10 * _SAMPLE_CELLS - len(doubtful))
    if known:
        return known, given or known.upper()
    # Mostly valid UTF-8 is UTF-8 with a fault in it, and text_blocks names the line.
    if not invalid or valid > invalid:
        return "utf-8", "UTF-8"
    if usual and not codecs.lookup(usual).name.startswith("utf"):
        return usual, usual
    encoding = _code_page(doubtful, target, source.name)
    return encoding, f"{encoding} (a guess; --encoding sets it)"


def text_blocks(source: Source, encoding: str) -> Iterator[str]:
    """The text in pieces of any length, with every kind of line end as a newline."""
    with contextlib.suppress(UnicodeError):
        try:
            b" ".decode(encoding)
        except LookupError:
            raise InputError(f"There is no encoding called {encoding!r}.") from None
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), True)
    count = source.size // BLOCK + 1
    stream = source.rewound()
    for number in tracked(range(1, count + 1), "Reading", count):
        stream.seek((number - 1) * BLOCK)  # since another reader of the source may have moved it
        try:
            text = decoder.decode(stream.read(BLOCK), final=number == count)
        except UnicodeError as error:
            unread = len(getattr(error, "object", b"")) - getattr(error, "start", 0)
            good = stream.tell() - unread
            line = source.rewound().read(good).count(b"\n") + 1
            raise InputError(
                f"Line {line:,} of {source.name} is not {encoding} text. Name the encoding with "
                "--encoding, or save the file as UTF-8."
            ) from None
        text = text.replace("\ufeff", "").replace("\0", "")
        yield text.rstrip("\x1a") if number == count else text


def text_lines(blocks: Iterator[str]) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, after its number."""
    number = 1
    rest = ""
    for block in itertools.chain(blocks, "\n"):
        *lines, rest = (rest + block).split("\n")
        yield from ((n, line) for n, line in enumerate(lines, number) if line.strip())
        number += len(lines)
        limits.check_row(len(rest), number)
