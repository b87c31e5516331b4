"""Yearly deviations in selectivity. What is added to a knot multiplies the curve, so they make another."""

from shark_bayes.importers.ss3.forms import FORM_OF, terms_of
from shark_bayes.importers.ss3.importing import Importing
from shark_bayes.importers.ss3.selectivity import Axis
from shark_bayes.stock.resolved import knot_term


def _serves_an_index(job: Importing, axis: Axis, fleet: int) -> bool:
    indexed = job.data.fleets.keys() & set(job.data.indices["fleet"])
    return any(source is axis.patterns[fleet] for other in indexed for source in axis.sources(other))


def deviation_curve(job: Importing, axis: Axis, fleet: int, year: int) -> list[str]:
    """Writes that of a sampled year, if it has one, and returns its name.

    An index gets none: the product need not peak at 1, which would pass for a change in its q.
    """
    pattern = axis.patterns[fleet]
    by = "length" if axis.by_length else "age"
    lines = pattern.shape or []
    form = FORM_OF[pattern.number]
    varying = {
        place: line
        for place, line in enumerate(lines)
        if line.deviation_sd and line.deviation_first <= year <= line.deviation_last
    }
    if (
        form not in ("random_walk", "spline")
        or (fleet, year) not in job.sampled
        or _serves_an_index(job, axis, fleet)
    ):
        return []
    terms = terms_of(job.data, pattern, axis.values(lines, year), None, by_length=axis.by_length)
    sds = {
        float(k): varying[term.line].deviation_sd if term.line in varying else 0 for k, term in terms.items()
    }
    if not any(sds.values()):
        return []
    # A walk needs only the steps that vary, and the knots that they start from.
    knots = {
        f"{knot:g}": {"dist": "normal", "mean": 0.0, "sd": sd} if sd else 0.0
        for (knot, sd), following in zip(sds.items(), [*list(sds.values())[1:], 0], strict=True)
        if sd or following or form == "spline"
    }
    name = f"{job.names[fleet]}_{by}_deviations_{year + job.shift}"
    job.draft.sections["selectivity"][name] = {"form": form, "by": by, "knots": knots}
    job.estimates |= {f"{name}.{knot_term(knot)}": 0.0 for knot, sd in sds.items() if sd}
    job.deviating |= {id(varying[term.line]) for term in terms.values() if term.line in varying}
    return [name]
