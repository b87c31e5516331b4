"""Writing files so that nothing is lost and users' text stays text."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from shark_bayes.errors import refuse

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


def ensure_folder(folder: PathLike) -> Path:
    """Create an output folder, or say why it cannot be used. Call it before any long work."""
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise refuse(path, "", f"Cannot make this folder ({error.strerror}).", "Choose another.") from error
    if not os.access(path, os.W_OK):
        raise refuse(path, "", "This folder is read-only.", "Choose another.")
    return path


def relative_path(target: Path, folder: Path) -> str:
    """From a folder to a file, so that the two can be moved together, even to another system."""
    try:
        return Path(os.path.relpath(target.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return target.resolve().as_posix()


@contextmanager
def replacing(target: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces ``target`` only if the block finishes."""
    path = Path(target)
    scratch = ensure_folder(path.parent) / f".{uuid.uuid4().hex}.part"
    try:
        yield scratch
        scratch.replace(path)
    except OSError as error:
        cause = f"Cannot write this file ({error.strerror or error}); any earlier one is untouched."
        raise refuse(
            path, "", cause, "Close programs that have it open, free some space, or write elsewhere."
        ) from error
    finally:
        scratch.unlink(missing_ok=True)


def write_bytes(target: PathLike, content: bytes) -> Path:
    with replacing(target) as scratch, scratch.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())  # or a power cut could leave zeros in place of the earlier file
    return Path(target)


def write_text(target: PathLike, text: str) -> Path:
    with replacing(target) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
    return Path(target)


def _inert(cell: Any) -> Any:
    # Spreadsheets run a cell that starts with one of these; the apostrophe marks it as text.
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def csv_text(table: "pd.DataFrame") -> str:
    """A table as CSV, without its index, with no cell that a spreadsheet would run as a formula."""
    safe = table.rename(columns=_inert)
    for position, kind in enumerate(safe.dtypes):
        if kind.kind == "O":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_inert))
    return safe.to_csv(index=False, lineterminator="\n")


def write_csv(target: PathLike, table: "pd.DataFrame") -> Path:
    return write_text(target, csv_text(table))
