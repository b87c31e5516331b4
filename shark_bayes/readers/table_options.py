"""The stock file's word on a table: the roles of its columns, and the rows and columns that count."""

import numpy as np
import pandas as pd

from shark_bayes.quantities import listing
from shark_bayes.readers.spec import Source
from shark_bayes.stock.resolved import as_names
from shark_bayes.tables import roles
from shark_bayes.tables.cells import label_key, quote
from shark_bayes.tables.headers import says
from shark_bayes.tables.table import Table, suggest_name


def _matching(table: Table, column: str, wanted: list[str | float]) -> np.ndarray:
    """The rows that hold one of these labels, however it is spelled, or one of these numbers."""
    codes, labels = pd.factorize(table.text(column))
    keys = {label_key(each) for each in wanted if isinstance(each, str)}
    found = np.array([*(label_key(label) in keys for label in labels), False])[codes]
    if numbers := [each for each in wanted if not isinstance(each, str)]:
        found |= np.isin(table.try_numbers(column)[0], numbers)
    return found


def _keep_rows(table: Table, rows: dict[str, list[str | float]]) -> None:
    # A label in a merged cell must reach all its rows before any is left out.
    for name in table.columns:
        merged = name in rows or roles.is_text(table, name) or says("year|yr|quarter|month|season", name)
        if (merged or name in table.roles.values()) and not says("sex|gender|comments?|notes?", name):
            roles.fill_down(table, name)
    for column, wanted in rows.items():
        for label in wanted:
            if not _matching(table, column, [label]).any() and (isinstance(label, str) or len(wanted) == 1):
                remedy = suggest_name(str(label), roles.labels_of(table, column))
                raise table.refusal(
                    f"column '{column}'", f"No row has {label!r}, which `rows` keeps.", remedy
                )
        kept = _matching(table, column, wanted)
        if not kept.any():
            raise table.refusal(f"column '{column}'", "`rows` keeps no row.", "Correct its values.")
        if not kept.all():
            others = pd.Series(table.text(column)[~kept]).fillna("an empty cell").unique()
            table.note(f"By `rows`, left out {(~kept).sum():,} row(s) with {listing(others)} in '{column}'.")
        table.take(np.flatnonzero(kept))
        table.filtered.append(column)


def _blank_codes(table: Table, codes: list[str | float]) -> None:
    for name in table.columns:
        if (coded := _matching(table, name, codes)).any():
            table.blank(name, coded)
            table.note(f"By `missing`, {coded.sum():,} cell(s) of '{name}' are read as empty.")


def select(table: Table, source: Source, *, strict: bool, spared: list[str]) -> None:
    """Unless ``strict``, keys that name a column which this table lacks are passed over.

    The ``spared`` columns are named elsewhere in the stock file, so ``ignore`` does not hide them.
    """

    def present(names: list[str]) -> list[str]:
        return [table.require(name) for name in names if strict or table.find(name)]

    stated = {role: present(as_names(names)) for role, names in source.columns}
    table.roles |= {role: names[0] for role, names in stated.items() if names}
    table.added = present(source.add_up)
    rows = {
        column: wanted if isinstance(wanted, list) else [wanted]
        for name, wanted in source.rows.items()
        for column in present([name])
    }
    if rows:
        _keep_rows(table, rows)
    if source.missing:
        _blank_codes(table, source.missing)
    if len(stated["series"]) > 1:
        for name in stated["series"]:
            roles.fill_down(table, name)
        table.roles["series"] = table.join(stated["series"])
    for role in ("value", "count"):
        if len(names := stated[role]) > 1:
            parts = pd.DataFrame({name: table.numbers(name) for name in names})
            # An unknown part of a catch makes the whole unknown; an empty count is none.
            total = parts.mask(parts == -1).sum(axis=1, min_count=len(names) if role == "value" else 1)
            table.roles[role] = " + ".join(names)
            table.set_numbers(
                table.roles[role], total.mask(parts.min(axis=1) < -1, parts.min(axis=1)).to_numpy()
            )
            table.hide(names)
    ignored = set(map(table.find, source.ignore)) - set(map(table.find, spared))
    if hidden := [name for name in table.columns if name in ignored]:
        if len(hidden) == len(table.columns):
            raise table.refusal("", "`ignore` lists every column.", "Leave the years and the values.")
        table.hide(hidden)
        table.note(f"By `ignore`, left out {', '.join(map(quote, hidden))}.")
