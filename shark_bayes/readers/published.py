"""An earlier assessment's results, to show beside a fit."""

import re

import numpy as np
from numpy.typing import NDArray

from shark_bayes.quantities import LABELS
from shark_bayes.readers.reading import Reading
from shark_bayes.stock.resolved import PUBLISHED_AS, PublishedResult
from shark_bayes.tables.table import Table, suggest_name


def _ssf_path(reading: Reading, years: NDArray[np.int64]) -> dict[int, float]:
    """Published SSF in those of the model's years that have it."""
    given = reading.spec.published
    place = "published.trajectory_file"
    if given.trajectory_file is None:
        return {}
    table = reading.series(given, "published", "trajectory_file")
    if (column := table.find("ssf")) is None:
        raise reading.error(place, "The table has no column 'ssf'.", suggest_name("ssf", list(table.values)))
    ssf = table.values[column].reindex(years).dropna()
    for year, value in ssf[ssf <= 0].items():
        remedy = "Give a positive SSF, or leave the cell empty."
        reading.bad_value(table.place(year, column), f"{value:g} is impossible.", remedy, table.path)
    if ssf.size < 2:
        cause = f"The table has SSF for fewer than two years from {years[0]} to {years[-1]}."
        raise reading.error(place, cause, "Check its years, or remove this key.")
    return ssf.to_dict()


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _quantities(table: Table, rows: NDArray[np.bool_]) -> NDArray[np.str_]:
    """Each row's quantity by its name in ``estimates``; a result's own name or its label also serves."""
    keys = {name: PUBLISHED_AS.get(name, name) for name in LABELS}
    known = {_letters(form): key for name, key in keys.items() for form in (LABELS[name], name, key)}
    written = table.text("quantity")[rows].astype(str)
    if unknown := [f"'{name}'" for name in written if _letters(name) not in known]:
        table.note(
            f"No result is shown beside {', '.join(unknown)}. The quantities are {', '.join(keys.values())}."
        )
    quantities = [known.get(_letters(name), name) for name in written]
    if renamed := [
        f"'{name}' as {key}" for name, key in zip(written, quantities, strict=True) if name != key
    ]:
        table.note(f"Read {', '.join(renamed)}.")
    for name in dict.fromkeys(name for name in quantities if quantities.count(name) > 1):
        table.note(f"'{name}' has several rows, and the last is shown.")
    return np.array(quantities)


def read_published(reading: Reading, name: str, years: NDArray[np.int64]) -> PublishedResult | None:
    given = reading.spec.published
    if given.run is None:
        if given.trajectory_file is not None:
            cause = "This path belongs to no published run."
            reading.problem("published.trajectory_file", cause, "Add published.run beside it.")
        return None
    table = reading.table(given, "published")
    rows = (table.text("stock") == (given.stock or name)) & (table.text("run") == given.run)
    rows &= np.isfinite(table.numbers("estimate"))
    if not rows.any():
        cause = f"The table has no estimate for stock '{given.stock or name}', run '{given.run}'."
        raise reading.error("published.run", cause, "Match its stock and run columns.")
    quantities = _quantities(table, rows)
    doubted = (
        np.char.lower(table.text("suspect")[rows].astype(str)) == "true" if table.find("suspect") else []
    )
    return PublishedResult(
        run=given.run,
        source=(table.text("source")[rows][0] or "") if table.find("source") else "",
        estimates=dict(zip(quantities.tolist(), table.numbers("estimate")[rows].tolist(), strict=True)),
        suspect=quantities[doubted].tolist(),
        label=given.label,
        ssf_path=_ssf_path(reading, years),
    )
