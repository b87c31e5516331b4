"""Writing a new stock folder."""

import os
from collections.abc import Iterable
from pathlib import Path

from shark_bayes.errors import InputError, Problem
from shark_bayes.files import PathLike, ensure_folder, write_bytes, write_text
from shark_bayes.stock.load import BUNDLED
from shark_bayes.stock.schema import schema_text

STOCK_FILE, SCHEMA_FILE = "stock.toml", "stock.schema.json"
_TEMPLATE = Path(__file__).with_name("template")


def _without(folder: PathLike, names: Iterable[PathLike]) -> Path:
    out = ensure_folder(folder)
    if taken := [out / name for name in names if os.path.lexists(out / name)]:
        remedy = "Choose a new folder; nothing was written."
        raise InputError(*(Problem(str(path), "", "This file exists already.", remedy) for path in taken))
    return out


def copy_examples(folder: PathLike) -> Path:
    """The bundled stock files and tables, laid out as they name each other."""
    root = BUNDLED.parent
    files = [*BUNDLED.glob("*.toml"), *(root / "data").rglob("*.csv"), *(root / "data").rglob("*.md")]
    out = _without(folder, ["models", "data"])
    for file in files:
        write_bytes(out / file.relative_to(root), file.read_bytes())
    return out


def write_folder(folder: PathLike, files: dict[str, str]) -> Path:
    """Write a stock file, its tables and the schema that editors read; never over the user's own files."""
    out = _without(folder, files)
    write_text(out / SCHEMA_FILE, schema_text())
    for name, text in files.items():
        write_text(out / name, f"#:schema ./{SCHEMA_FILE}\n{text}" if name == STOCK_FILE else text)
    return out / STOCK_FILE


def init_stock(folder: PathLike) -> Path:
    """Write a commented stock file with small example tables, which fit as they are.

    Returns
    -------
    Path
        Of the new ``stock.toml``. Existing files are never replaced.

    Examples
    --------
    >>> stock = load_stock(init_stock("my_shark"))
    """
    files = {path.name: path.read_text(encoding="utf-8") for path in sorted(_TEMPLATE.iterdir())}
    return write_folder(folder, files)
