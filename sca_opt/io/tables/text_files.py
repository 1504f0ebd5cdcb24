"""Get the cells out of a CSV or TSV file, however it was saved."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from sca_opt.errors import InputError, InputWarning
from sca_opt.files import decode, unicode_encoding
from sca_opt.io.tables import vocabulary as words
from sca_opt.io.tables.grid import MOST_ROWS, Grid, Line, too_many_rows
from sca_opt.io.tables.headers import HEADER_WITHIN, best_header_score, exact_key

_DELIMITERS = ",;\t|"
_SAMPLE = 100_000  # letters from which the delimiter is chosen


def _text_encoding(path: Path, data: bytes) -> str:
    """The file's encoding. If it is not Unicode, a code page is guessed, with a warning."""
    encoding = unicode_encoding(data)
    if encoding != "utf-8" or data.startswith(b"\xef\xbb\xbf"):
        return encoding
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode(encoding, "replace")
        if len(re.findall("[\x80-\ufffc]", text)) > 2 * text.count("\ufffd"):
            return encoding  # Mostly UTF-8, so the stray byte is reported instead.
        encoding = _code_page(data)
        message = f"{path}: not UTF-8, so read as {encoding}; if names look wrong, give --encoding"
        warnings.warn(message, InputWarning, stacklevel=2)
    return encoding


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    # Western text has accents among plain letters; other scripts have long runs of high bytes.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    pages = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949"]
    words = b" ".join(re.findall(rb"[A-Za-z]*[\x80-\xff][\x40-\xff]*", data))
    best = from_bytes(words, cp_isolation=pages).best()
    return best.encoding if best else "cp1252"


def decoded_table(path: Path, data: bytes, encoding: str | None) -> str:
    text = decode(path, data, encoding or _text_encoding(path, data))
    if "\0" in text:
        raise InputError(f"{path}: not a text table; it holds zero bytes")
    return text


def text_grid(path: Path, data: bytes, encoding: str | None) -> Grid:
    text = decoded_table(path, data, encoding)
    declared = re.match(r'"?sep=(.)"?\n', text)
    delimiter = max(
        declared[1] if declared else _DELIMITERS, key=partial(_fit, path, text[:_SAMPLE])
    )
    rows = list(islice(_text_rows(path, text, delimiter, True), MOST_ROWS + 1))
    if len(rows) > MOST_ROWS:
        raise too_many_rows(path)
    return Grid(str(path), rows, delimiter)


def _fit(path: Path, text: str, delimiter: str) -> tuple[int, int]:
    """How many keys of corridors this delimiter shows, and then how much else it splits."""
    rows = list(islice(_text_rows(path, text, delimiter, False), HEADER_WITHIN))
    known = (
        sum(any(exact_key(cell, own) for own in words.HEADERS) for cell in cells)
        for _, cells in rows
    )
    return max(best_header_score(rows), 1), max(known, default=0) + sum(len(c) > 1 for _, c in rows)


def _text_rows(path: Path, text: str, delimiter: str, strict: bool) -> Iterator[Line]:
    # Blanks after a closing quote are harmless, but strict parsing would refuse them.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|\n|$)', '"', text)
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    number = 0
    try:
        for number, cells in enumerate(reader, start=1):
            if any(cells):
                yield number, cells
    except csv.Error as error:
        if strict:
            raise InputError(f"{path}, row {number + 1}: a quote is not closed: {error}") from None
