"""A report's figures and tables as files of their own."""

import hashlib
import json
import logging
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import pandas as pd

from shark_bayes.files import replacing, write_csv, write_text
from shark_bayes.reporting.numeric import numeric_columns
from shark_bayes.reporting.rendering import save_figure
from shark_bayes.reporting.section import Section

log = logging.getLogger(__name__)

FORMATS = ("png", "pdf", "svg")
#: The digests of an export's files, and of the page that they belong to.
_RECORD = ".exported.json"


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _recorded(folder: Path) -> tuple[str, dict[str, str]]:
    try:
        record = json.loads((folder / _RECORD).read_text(encoding="utf-8"))
        return record["page"], dict(record["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return "", {}


def _clear_earlier(page: Path, written: list[str]) -> None:
    """Remove what was exported from another report. What the user may have made or changed is only named."""
    folder = page.with_suffix("")
    ours = {}
    strays = []
    earlier_page, earlier = _recorded(folder)
    for path in sorted(folder.iterdir()):
        if not path.is_file() or path.suffix[1:] not in (*FORMATS, "csv"):
            continue
        digest = _digest(path)
        untouched = earlier.get(path.name) == digest
        if path.name in written or (untouched and earlier_page == _digest(page)):
            ours[path.name] = digest
            continue
        if untouched:
            with suppress(OSError):
                path.unlink()
        strays += [path.name] * path.exists()
    write_text(folder / _RECORD, json.dumps({"page": _digest(page), "files": ours}))
    if strays:
        log.warning(
            "WARNING: %s also holds files that are not from this report: %s.", folder, ", ".join(strays)
        )


def note_earlier_export(page: Path) -> None:
    folder = page.with_suffix("")
    if (folder / "captions.csv").is_file() and _recorded(folder)[0] != _digest(page):
        log.warning(
            "WARNING: %s was exported from an earlier report. Renew it with `report --export`.", folder
        )


def write_parts(page: Path, sections: Iterable[Section], numeric: dict[str, pd.DataFrame], form: str) -> None:
    """Write to the folder that is named after the page."""
    folder = page.with_suffix("")
    captions = {}
    for section in sections:
        for name, (figure, caption) in section.figures.items():
            with replacing(folder / f"{name}.{form}") as scratch:
                save_figure(figure, scratch, form, dpi=200)
            captions[f"{name}.{form}"] = caption
        for name, (table, caption) in section.tables.items():
            write_csv(folder / f"{name}.csv", numeric_columns(table))
            captions[f"{name}.csv"] = caption
    for name, table in numeric.items():
        write_csv(folder / f"{name}.csv", table)
    write_csv(folder / "captions.csv", pd.DataFrame(captions.items(), columns=["file", "caption"]))
    _clear_earlier(page, [*captions, *(f"{name}.csv" for name in (*numeric, "captions"))])
