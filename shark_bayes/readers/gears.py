"""How each fleet and index selects and keeps fish: by sex, and in blocks of years."""

from collections.abc import Sequence
from typing import Any

from shark_bayes.quantities import listing
from shark_bayes.readers import spec
from shark_bayes.readers.age_table import AgeTable
from shark_bayes.readers.reading import Reading
from shark_bayes.readers.selectivity import known_curve, read_curve
from shark_bayes.stock.resolved import Biology, Curve, Fleet, Gear, Series, Stock, as_names


def _changed(reading: Reading, gear: Gear, given: spec.Gear, place: str) -> Gear:
    """With what ``given`` states. Males follow a change to females unless they have a curve of their own."""

    def names(key: str) -> list[str]:
        return [known_curve(reading, name, f"{place}.{key}") for name in as_names(getattr(given, key))]

    females = names("selectivity") or gear.females
    kept = names("retention")
    if given.male_selectivity and reading.spec.life_history.males is None:
        cause = "The model has one sex."
        reading.problem(f"{place}.male_selectivity", cause, "Add [life_history.males], or remove this key.")
    if (
        kept
        and given.release_mortality is None
        and gear.retention is None
        and not place.startswith(("indices", "surveys"))
    ):
        cause = "The fate of the discarded fish is not given."
        reading.problem(f"{place}.retention", cause, "Add release_mortality, from 0 to 1.")
    return gear.replace(
        females=females,
        males=names("male_selectivity") or (females if gear.males == gear.females else gear.males),
        retention=kept[0] if kept else gear.retention,
        release_mortality=gear.release_mortality
        if given.release_mortality is None
        else given.release_mortality,
    )


def read_gears(
    reading: Reading, name: str, given: spec.GearRules, place: str, like: Series | None = None
) -> dict[str, Any]:
    """A series' ``selectivity`` and ``blocks``. One that states none selects ``like`` another, if given."""
    if like and not any(getattr(given, key) for key in spec.GearRules.model_fields):
        return {"selectivity": like.selectivity, "blocks": like.blocks}
    gear = like.gears[0] if like and given.selectivity is None else Gear(females=["flat"], males=["flat"])
    if given.selectivity is None and not like and name in reading.sampled:
        reading.default_curves[own := f"{name} (default)"] = reading.sampled[name]
        gear = Gear(females=[own], males=[own])
    gears = [_changed(reading, gear, given, place)]
    for year, block in sorted(given.blocks.items()):
        gears.append(
            _changed(reading, gears[-1], block, f"{place}.blocks.{year}").replace(first_year=int(year))
        )
    first = gears[0].females[0]
    return {"selectivity": first, "blocks": [] if gears == [Gear(females=[first], males=[first])] else gears}


def default_curves(table: AgeTable, biology: Biology) -> dict[str, Curve]:
    """For the series that have compositions to estimate a curve from, and name none."""
    wanted = table.reading.default_curves
    if wanted:
        table.reading.assumed["form of selection"] = (
            f"An estimated double normal, which may be domed, for {', '.join(wanted)}."
        )
    return {
        name: read_curve(table, biology, spec.Selectivity(form="double_normal", by=by, estimate=True), name)
        for name, by in wanted.items()
    }


def late_block_notes(stock: Stock, series: Sequence[Series]) -> list[str]:
    """For blocks that begin after the fitted years."""
    notes = []
    for each in series:
        if late := [gear.first_year for gear in each.gears if gear.first_year > stock.last_year]:
            effect = (
                "It applies in projections, but not to the fit or the reference points"
                if isinstance(each, Fleet)
                else "It has no effect"
            )
            notes.append(
                f"The gear of '{each.name}' changes in {listing(late)}, after the last year "
                f"({stock.last_year}). {effect}."
            )
    return notes


def _may_exceed_one(curves: dict[str, Curve], name: str) -> bool:
    terms = curves[name].terms
    above = "apex" in terms and terms["apex"].quantile(1 - 1e-6) > 1
    unbounded_end = "pattern" in terms and terms["pattern"].mu == 23
    return above or unbounded_end or any(_may_exceed_one(curves, other) for other in curves[name].like)


def check_gears(reading: Reading, curves: dict[str, Curve], series: list[Series]) -> None:
    for each in series:
        place = f"{'fleets' if isinstance(each, Fleet) else 'indices'}.{each.name}"
        kinds = [[curves[name].keyed for name in own] for g in each.gears for own in (g.females, g.males)]
        for name in filter(None, (gear.retention for gear in each.gears)):
            if _may_exceed_one(curves, name):
                cause = f"The curve '{name}' may exceed 1, and no gear keeps more fish than it catches."
                reading.problem(
                    f"{place}.retention", cause, "Keep its apex at 1 or below, and use no pattern 23."
                )
        if any(max(own.count(True), own.count(False)) > 2 for own in kinds):
            remedy = "Name at most two by age and, with life_history.length_cv, two by length."
            reading.problem(f"{place}.selectivity", "So many curves cannot be multiplied.", remedy)
