"""Weight and fecundity that change from year to year."""

from typing import Any

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.errors import refuse
from shark_bayes.readers.composition_tables.bins import read_bin
from shark_bayes.readers.composition_tables.cells import read_compositions
from shark_bayes.readers.reading import Reading, year_spans
from shark_bayes.stock.resolved import Biology

#: A year whose middle age is further than this factor from the usual is more likely in another unit.
_PLAUSIBLE = 2.0


def _rows(reading: Reading, key: str, biology: Biology, usual: dict[str, Floats]) -> dict[str, Any]:
    """For each sex of ``usual``, the values at age in each year that has a row."""
    life = reading.spec.life_history
    found = {sex: dict[int, Floats]() for sex in usual}
    if getattr(life, key) is None:
        return found
    table = reading.table(life, "life_history", key)
    if sum(read_bin(name) is not None for name in table.columns) < 2:
        raise refuse(
            table.path, "", "No ages were found.", "Give a row for each year and a column for each age."
        )
    cells = read_compositions(table, "age", reading.spec.split_year).frame.replace({"sex": {"all": "both"}})
    if missing := sorted(set(biology.ages) - set(cells["edge"])):
        raise refuse(table.path, "", f"There is no column for age {year_spans(missing)}.", "Give every age.")
    for (year, sex), own in cells[cells["edge"].isin(biology.ages)].groupby(["year", "sex"]):
        place = table.place(int(own["row"].iloc[-1]))
        values = own.sort_values("edge")["value"].to_numpy()
        name = "female" if sex == "both" and len(usual) == 1 else str(sex)
        if name not in usual:
            remedy = "Mark each row F or M, in a column 'sex'." if len(usual) > 1 else "Remove the males."
            raise refuse(table.path, place, "This row is not of a sex that the key can change.", remedy)
        if own["edge"].duplicated().any() or year in found[name]:
            raise refuse(table.path, place, f"{year} is given twice.", "Keep one row for each year and sex.")
        if values.size < biology.ages.size or not values.all():
            raise refuse(table.path, place, "A value is missing or 0.", "Give one above 0 for every age.")
        found[name][int(year)] = values
    for name, rows in found.items():
        ratio = np.median([values / usual[name] for values in rows.values()] or 1)
        if not 1 / _PLAUSIBLE < ratio < _PLAUSIBLE:
            remedy = "Give weights in kg." if key == "yearly_weight" else "Give multipliers, with 1 as usual."
            raise refuse(
                table.path, "", f"Its values are typically {ratio:.3g} times the usual ones.", remedy
            )
    return found


def with_yearly_values(reading: Reading, biology: Biology) -> Biology:
    """Fecundity that is a power of weight follows the year's weight, unless it has a table of its own."""
    life = reading.spec.life_history
    sexes = dict(zip(("female", "male"), biology.sexes, strict=False))
    weights = _rows(reading, "yearly_weight", biology, {name: sex.weight for name, sex in sexes.items()})
    fecundity = _rows(reading, "yearly_fecundity", biology, {"female": np.ones(biology.ages.size)})["female"]
    power = life.fecundity_by_weight.b if life.fecundity_by_weight else float(biology.spawns_by_weight)
    if power and not fecundity:
        fecundity = {year: (own / biology.weight) ** power for year, own in weights["female"].items()}
    return biology.replace(
        yearly_weight=weights["female"],
        yearly_fecundity=fecundity,
        males=biology.males and biology.males.replace(yearly_weight=weights["male"]),
        growth=None if weights["female"] else biology.growth,  # the table gives the plus group's weight
    )


def note_usual_years(reading: Reading, biology: Biology, years: Any) -> None:
    tables = [biology.yearly_fecundity, *(sex.yearly_weight for sex in biology.sexes)]
    if not any(tables):
        return
    if usual := {year for table in filter(None, tables) for year in years if year not in table}:
        reading.notes.append(
            f"The usual weight or fecundity holds in {year_spans(usual)}, which a table lacks."
        )
    reading.assumed["reference biology"] = (
        "Weight or fecundity changes by year, but the unfished stock, the reference points and projections "
        "have the usual values of [life_history]."
    )
