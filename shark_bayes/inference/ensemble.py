"""An ensemble on disk: a JSON file that lists posteriors, with their weights."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import BaseModel, Field, ValidationError

from shark_bayes.errors import InputError, Problem, refuse
from shark_bayes.files import PathLike, relative_path, write_text
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.storage import read_assessment
from shark_bayes.quantities import listing
from shark_bayes.stock.resolved import Stock

FORMAT = "shark-bayes ensemble"
FORMAT_VERSION = 1
SUFFIX = ".ensemble.json"
_AGAIN = "Correct the file, or write it anew with `shark-bayes review` or `shark-bayes compare --weights`."


class Ensemble(NamedTuple):
    """``members`` are heaviest first, and ``weights`` sum to 1."""

    name: str
    run: str
    members: dict[str, Assessment]
    weights: list[float]
    warnings: list[str]

    @property
    def stock(self) -> Stock:
        """That of the heaviest member."""
        return next(iter(self.members.values())).stock


class _Member(BaseModel):
    label: str = Field(coerce_numbers_to_str=True)
    file: str
    weight: float = Field(gt=0, lt=1e30)
    sha256: str


class _Document(BaseModel):
    format_version: int
    #: It becomes part of the names of the advice's files.
    run: str = Field(pattern=r"^[^/\\]+$")
    members: list[_Member] = Field(min_length=1)
    warnings: list[str]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_ensemble(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".json"


def write_ensemble(
    path: Path, run: str, members: Mapping[str, tuple[Path, float]], warnings: list[str]
) -> Path:
    listed = [
        {
            "label": label,
            "file": relative_path(file, path.parent),
            "weight": weight,
            "sha256": _digest(file),
        }
        for label, (file, weight) in members.items()
    ]
    document = {"format": FORMAT, "format_version": FORMAT_VERSION, "run": run, "members": listed}
    return write_text(path, json.dumps(document | {"warnings": warnings}, indent=2))


def _document(path: PathLike) -> _Document:
    try:
        # Given bytes, json finds the encoding, which an editor may have changed.
        written = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise refuse(path, "", f"Cannot read this file ({error.strerror}).", "Check the path.") from error
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise refuse(path, place, f"This is not valid JSON: {error.msg}.", _AGAIN) from None
    except UnicodeDecodeError:
        raise refuse(path, "", "This file is not UTF-8 text.", _AGAIN) from None
    if not isinstance(written, dict) or written.get("format") != FORMAT:
        remedy = f"Give a posterior, or the {SUFFIX} file that `review` or `compare --weights` writes."
        raise refuse(path, "", "This is not a shark-bayes ensemble.", remedy)
    version = written.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise refuse(path, "", f"This ensemble has the newer format {version}.", "Upgrade shark-bayes.")
    try:
        return _Document.model_validate(written)
    except ValidationError as error:
        problems = (
            Problem(str(path), _place(each["loc"]), f"{each['msg']}.", _AGAIN) for each in error.errors()
        )
        raise InputError(*problems) from None


def _place(keys: tuple[int | str, ...]) -> str:
    return ", ".join(f"entry {key + 1}" if isinstance(key, int) else key for key in keys)


def why_no_ensemble(stocks: Mapping[str, Stock]) -> str:
    """Why these runs, by label, are not one assessment; empty if they are."""
    if len({stock.name for stock in stocks.values()}) > 1:
        names = listing(f"{label} is of '{stock.name}'" for label, stock in stocks.items())
        return f"An ensemble is of one stock, and these runs' stock files give different names: {names}."
    if len({stock.last_year for stock in stocks.values()}) > 1:
        ends = listing(f"{label} in {stock.last_year}" for label, stock in stocks.items())
        return f"Status in different years cannot be pooled, and these runs end: {ends}."
    return ""


def read_ensemble(path: PathLike) -> Ensemble:
    document = _document(path)
    listed = sorted(document.members, key=lambda member: -member.weight)
    members: dict[str, Assessment] = {}
    for member in listed:
        if member.label in members:
            cause = f"Two members have the label '{member.label}'."
            raise refuse(path, "members", cause, "Give each member a label of its own.")
        file = Path(path).parent / member.file.replace("\\", "/")
        if not file.is_file():
            remedy = f"Move its posteriors, or a review's .review folder, with an ensemble. {_AGAIN}"
            raise refuse(path, member.label, f"Its posterior, {member.file}, is not there.", remedy)
        members[member.label] = read_assessment(file)
        if _digest(file) != member.sha256.lower():
            raise refuse(path, member.label, f"{member.file} has changed since it was pooled.", _AGAIN)
    if cause := why_no_ensemble({label: fit.stock for label, fit in members.items()}):
        raise refuse(path, "members", cause, _AGAIN)
    total = sum(member.weight for member in listed)
    weights = [member.weight / total for member in listed]
    return Ensemble(str(path), f"{document.run}.ensemble", members, weights, document.warnings)
