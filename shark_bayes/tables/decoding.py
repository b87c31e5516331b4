"""From a file's bytes to its text, however it was saved."""

import re
from pathlib import Path

from charset_normalizer import from_bytes

from shark_bayes.errors import refuse
from shark_bayes.files import PathLike

MAX_BYTES = 1_000_000_000
ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]

_BINARY = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "an old Excel (.xls) or password-protected file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF-": "a PDF",
    b"PAR1": "a Parquet file",
}
_SAVE = "Save it as UTF-8 text (a table can also be .xlsx)."
_ENCODING = 'Save it as UTF-8, or name its code page beside `file`, such as encoding = "cp1251".'
#: Python escapes each byte that is not UTF-8. These are the Windows Western characters for those escapes.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
#: UTF-8 that Windows Western text does not form by chance: an accent, a symbol, a mark or a foreign word.
_UTF8 = re.compile("[\xa0-\u017f\u2010-\u266f\ufeff]|[\u0180-\ud7ff]{2}")


def read_bytes(path: PathLike) -> bytes:
    file = Path(path)
    try:
        if file.is_dir():
            raise refuse(path, "", "This is a folder, not a file.", "Name a file in it.")
        size = file.stat().st_size
        if size <= MAX_BYTES:
            with file.open("rb") as stream:
                # A pipe or device reports no size, so its read has to be bounded.
                data = stream.read() if size else stream.read(MAX_BYTES + 1)
            size = len(data)
    except (FileNotFoundError, NotADirectoryError) as error:
        raise refuse(path, "", "There is no such file.", "Check its name and folder.") from error
    except OSError as error:
        remedy = "Check its permissions, and close any program that has it open."
        raise refuse(path, "", f"Cannot read this file ({error.strerror}).", remedy) from error
    if size > MAX_BYTES:
        cause = f"The file is larger than the limit of {MAX_BYTES / 1e6:,g} MB."
        raise refuse(path, "", cause, "Keep only the rows and columns that you need.")
    return data


def _mixed(data: bytes, path: PathLike) -> str | None:
    """The text of a file that holds both UTF-8 and Windows Western, as one edited in two programs does."""
    text = data.decode("utf-8", "surrogateescape")
    if b"\0" in data or not _UTF8.search(text):
        return None
    if foreign := re.search(
        "[\udc80-\udc9f\udca1-\udcff]{3}", text
    ):  # no Western word has three accents in a row
        line = text.count("\n", 0, foreign.start()) + 1
        raise refuse(path, f"line {line}", "The text is in another encoding, or mixes encodings.", _ENCODING)
    return text.translate(_WESTERN)


def decode(data: bytes, path: PathLike, encoding: str | None) -> tuple[str, list[str]]:
    """The text, with Unix line ends, and a note if its encoding had to be assumed."""
    for start, kind in _BINARY.items():
        if data.startswith(start):
            raise refuse(path, "", f"This is {kind}, not text.", _SAVE)
    notes = []
    try:
        text = data.decode(encoding) if encoding else None
    except UnicodeError as error:
        raise refuse(path, "", f"The text is not valid {encoding}.", _ENCODING) from error
    except (LookupError, ValueError) as error:
        raise refuse(path, "", f"'{encoding}' is not a known text encoding.", _ENCODING) from error
    if text is None:
        candidates = from_bytes(data, cp_isolation=ENCODINGS, preemptive_behaviour=False)
        # They come best first, but a short header such as '≥100' can rank better as cp1252 than as UTF-8.
        found = min(candidates, key=lambda each: each.encoding != "utf_8", default=None)
        if (found is None or found.encoding == "cp1252") and (text := _mixed(data, path)):
            notes.append("The file mixes UTF-8 with Windows Western. If names look wrong, set `encoding`.")
        elif found is None:
            raise refuse(path, "", "This is not text in UTF-8, UTF-16, UTF-32 or Windows Western.", _ENCODING)
        elif found.encoding == "cp1252":
            notes.append("Read as Windows Western (cp1252). If names look wrong, set `encoding`.")
        text = text or str(found)
    if "\0" in text:
        raise refuse(path, "", "This is a binary file, not text.", _SAVE)
    # Joined files carry marks in the middle, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, notes


def read_text(path: PathLike) -> str:
    """The text of a file in UTF-8, UTF-16 or a Windows code page, with Unix line ends."""
    return decode(read_bytes(path), path, None)[0]
