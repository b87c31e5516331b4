"""An ensemble on disk: a JSON file that lists posteriors beside it, with their weights."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from shark_bayes.errors import refuse
from shark_bayes.files import PathLike, write_text
from shark_bayes.inference.assessment import Assessment
from shark_bayes.inference.storage import read_assessment

FORMAT, FORMAT_VERSION, SUFFIX = "shark-bayes ensemble", 1, ".ensemble.json"
_AGAIN = "Run `shark-bayes review` again, which writes it anew."


class Ensemble(NamedTuple):
    """``members`` are heaviest first, and ``weights`` sum to 1."""

    name: str
    run: str
    members: dict[str, Assessment]
    weights: list[float]
    warnings: list[str]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_ensemble(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix == ".json"


def write_ensemble(
    path: Path, run: str, members: Mapping[str, tuple[Path, float]], warnings: list[str]
) -> Path:
    listed = [
        {
            "label": label,
            "file": file.relative_to(path.parent).as_posix(),
            "weight": weight,
            "sha256": _digest(file),
        }
        for label, (file, weight) in members.items()
    ]
    document = {"format": FORMAT, "format_version": FORMAT_VERSION, "run": run, "members": listed}
    return write_text(path, json.dumps(document | {"warnings": warnings}, indent=2))


def read_ensemble(path: PathLike) -> Ensemble:
    try:
        document = json.loads(Path(path).read_text(encoding="utf-8"))
        if document["format"] != FORMAT:
            raise KeyError("format")
        version, run, warnings = (
            int(document["format_version"]),
            str(document["run"]),
            list(document["warnings"]),
        )
        listed = [
            (str(m["label"]), str(m["file"]), float(m["weight"]), m["sha256"]) for m in document["members"]
        ]
    except OSError as error:
        raise refuse(path, "", f"Cannot read this file ({error.strerror}).", "Check the path.") from error
    except (ValueError, KeyError, TypeError):
        remedy = f"Give a posterior, or the {SUFFIX} file that `shark-bayes review` writes."
        raise refuse(path, "", "This is not a shark-bayes ensemble.", remedy) from None
    if version > FORMAT_VERSION:
        raise refuse(path, "", f"This ensemble has the newer format {version}.", "Upgrade shark-bayes.")
    if not listed or not all(0 < weight < 1e30 for _, _, weight, _ in listed):
        raise refuse(path, "members", "Each needs a weight above 0.", _AGAIN)
    members, listed = {}, sorted(listed, key=lambda member: -member[2])
    for label, name, _, digest in listed:
        members[label] = read_assessment(file := Path(path).parent / name)
        if _digest(file) != digest:
            raise refuse(path, label, f"{name} has changed since it was pooled.", _AGAIN)
    total = sum(weight for _, _, weight, _ in listed)
    return Ensemble(str(path), f"{run}.ensemble", members, [member[2] / total for member in listed], warnings)
