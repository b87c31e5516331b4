"""From a file's bytes to its text, however it was saved."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from shark_bayes.errors import refuse
from shark_bayes.files import PathLike

MAX_BYTES = 1_000_000_000

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "an old Excel (.xls) or password-protected file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF-": "a PDF",
    b"PAR1": "a Parquet file",
}
_SAVE = "Save it as UTF-8 text (a table can also be .xlsx)."
_ENCODING = 'Save it as UTF-8, or name its code page beside `file`, such as encoding = "cp1251".'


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


def _marked(data: bytes) -> str | None:
    """The encoding that the bytes themselves show."""
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[0:2000:2], data[1:2000:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return name
    return None


def _decode_as(data: bytes, name: str, path: PathLike) -> str:
    try:
        return data.decode(name)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(name, "replace").count("\n") + 1
        raise refuse(path, f"line {line}", f"The text is not valid {name}.", _ENCODING) from error
    except (LookupError, ValueError) as error:
        raise refuse(path, "", f"'{name}' is not a known text encoding.", _ENCODING) from error


def _decode_western(data: bytes, path: PathLike) -> str:
    """Read as cp1252 whatever is not UTF-8, since a file edited in two programs holds both."""

    def recode(run: re.Match[bytes]) -> bytes:
        with suppress(UnicodeDecodeError):
            return run[0].decode().encode()
        # Western words have an accent or two in a row; longer runs are another alphabet.
        if len(set(run[0]) - {0xA0}) < 3:
            with suppress(UnicodeDecodeError):
                return run[0].decode("cp1252").encode()
        line = data.count(b"\n", 0, run.start()) + 1
        raise refuse(path, f"line {line}", "The text is neither UTF-8 nor Windows Western.", _ENCODING)

    return re.sub(rb"[\x80-\xff]+", recode, data).decode()


def decode(data: bytes, path: PathLike, encoding: str | None) -> tuple[str, list[str]]:
    """The text, with Unix line ends, and a note if its encoding had to be assumed."""
    for start, kind in _BINARY.items():
        if data.startswith(start):
            raise refuse(path, "", f"This is {kind}, not text.", _SAVE)
    name = _marked(data) or encoding
    if name is None and b"\0" in data:
        raise refuse(path, "", "This is a binary file, not text.", _SAVE)
    notes = []
    try:
        text = _decode_as(data, name, path) if name else data.decode()
    except UnicodeDecodeError:
        text = _decode_western(data, path)
        notes.append(
            "The file is not UTF-8 and was read as Windows Western (cp1252). "
            "If names look wrong, set `encoding`."
        )
    if "\0" in text:
        raise refuse(path, "", "This is a binary file, not text.", _SAVE)
    # Joined files carry marks in the middle, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, notes


def read_text(path: PathLike, *, encoding: str | None = None) -> str:
    """The text of a file in UTF-8, UTF-16 or a Windows code page, with Unix line ends."""
    return decode(read_bytes(path), path, encoding)[0]
