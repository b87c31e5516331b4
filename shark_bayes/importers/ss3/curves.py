"""Writing selectivity curves: fixed ones as vectors, and estimated ones with their priors."""

from functools import cached_property
from typing import Any

import numpy as np

from shark_bayes.importers.ss3.control import PRIORS
from shark_bayes.importers.ss3.control_fleets import Pattern
from shark_bayes.importers.ss3.deviations import deviation_curve
from shark_bayes.importers.ss3.forms import FORM_OF, RELATIVE, Term, Terms, curve_of, default_prior, terms_of
from shark_bayes.importers.ss3.importing import Importing, rounded
from shark_bayes.importers.ss3.parameters import REPLACES, Parameter
from shark_bayes.importers.ss3.patterns import DOUBLE_NORMALS
from shark_bayes.importers.ss3.priors import carried, is_informative, narrower, stated_prior, within_bounds
from shark_bayes.importers.ss3.selectivity import MIRRORS, Axis
from shark_bayes.importers.ss3.text import Floats
from shark_bayes.population import ss3_double_normal as ss3
from shark_bayes.stock.resolved import knot_term

#: A trend in a parameter becomes so many blocks.
ERAS = 4
#: Our form is said to differ from a pattern if it is further than this from it anywhere.
_CLOSE = 0.05


def _likes(known: dict[str, dict[Any, Any]], keys: dict[Any, Any]) -> list[str]:
    """The earlier curve that shares most of its estimates; and then one that shares its offsets."""
    likes: list[str] = []
    for relative in (False, True):
        wanted = [
            n for n, key in keys.items() if isinstance(key, list) and not any(n in known[k] for k in likes)
        ]
        shared = {
            other: sum(own.get(n) == keys[n] for n in wanted)
            for other, own in known.items()
            if own.keys() <= keys.keys() and relative == any(n in own for n in RELATIVE)
        }
        likes += [max(shared, key=shared.__getitem__)] if any(shared.values()) else []
    return likes


class Curves:
    """Those by length, or those by age."""

    def __init__(self, job: Importing, axis: Axis) -> None:
        self.job = job
        self.axis = axis
        self.by = "length" if axis.by_length else "age"
        self.kept = slice(0 if axis.by_length else job.first_age, None)
        #: The lines, in each period, that some carried sample depends on.
        self.informed = {
            self._in_force(line, year)[0]
            for fleet, year in job.sampled
            for pattern in axis.sources(fleet)
            for line in pattern.lines
        }
        #: For each fleet and curve, what sets each term: terms that agree in this are one parameter.
        self.written: dict[int, dict[str, dict[Any, Any]]] = {}

    @cached_property
    def reach(self) -> Floats:
        return self.job.reach(self.by)

    def typical(self, year: int, fleet: int) -> int:
        """The year whose values stand for this one's."""
        years = self.job.data.years
        lines = [ln for p in self.axis.sources(fleet) for ln in p.lines]
        if not any(line.design < 0 for line in lines):
            return year
        return years[int(((year - years[0]) * ERAS // len(years) + 0.5) * len(years) / ERAS)]

    def _in_force(self, line: Parameter, year: int) -> tuple[Any, bool, Parameter | None]:
        """A key for a line's value in a year, whether it is estimated, and the line that has its prior."""
        if line.design < 0:
            era = (year - self.job.data.years[0]) * ERAS // len(self.job.data.years)
            return (id(line), era), any(each and each.estimated for each in (line, *line.trend)), None
        for span, block in reversed(line.blocks.items()):
            if year in span and block:
                alone = line.block_form == REPLACES
                estimated = block.estimated or (line.estimated and not alone)
                return (id(line), span), estimated, block if alone else None
        return id(line), line.estimated, line

    def period(self, fleet: int, year: int) -> Any:
        """A key that is the same for years in which a fleet has the same curves."""
        lines = [line for pattern in self.axis.sources(fleet) for line in pattern.lines]
        if any(line.deviation_sd for line in lines):
            return year
        year = self.typical(year, fleet)
        return tuple(self._in_force(line, year)[0] for line in lines if line.design)

    def _is_free(self, line: Parameter, year: int) -> bool:
        key, estimated, _ = self._in_force(line, year)
        if estimated and key not in self.informed:
            self.job.note(
                self.fleet, "Selectivity that no carried sample informs is fixed at its values: {}."
            )
        return estimated and key in self.informed

    def _has_free_terms(self, pattern: Pattern, year: int) -> bool:
        free = [self._is_free(line, year) for line in (*(pattern.shape or []), *pattern.offsets)]
        return any(free)

    def scale(self, fleet: int, year: int) -> float:
        """Their curve over ours. Ours peaks at 1, unless it is their own double normal."""
        self.fleet = source = fleet
        while (
            self.axis.patterns[source].number in MIRRORS and 0 < self.axis.patterns[source].special < source
        ):
            source = self.axis.patterns[source].special
        pattern = self.axis.patterns[source]
        unscaled = pattern.number in DOUBLE_NORMALS and self._has_free_terms(pattern, year)
        return 1.0 if unscaled else float(self.axis.selected(fleet, year).max())

    def vector(self, name: str, values: Floats) -> list[str]:
        """A fixed curve that peaks at 1 or below; none if it is 1 throughout."""
        if np.allclose(values[self.kept], 1, atol=1e-6, rtol=0):
            return []
        values = np.maximum(values, 1e-12 * (values[self.kept].max() <= 0))
        return [self.job.add_curve(name, values, self.by, height=min(values[self.kept].max(), 1))]

    def of(self, fleet: int, year: int) -> list[list[str]]:
        """For each sex, the curves to multiply."""
        job = self.job
        pattern = self.axis.patterns[fleet]
        year = self.typical(year, fleet)
        exact = self.axis.selected(fleet, year)
        self.fleet = fleet
        name = job.names[fleet] + "_age" * (self.by == "age" and job.selects_by_length(fleet))
        if pattern.number in MIRRORS:
            span = np.sign(exact).max(axis=0)
            source = self.axis.selected(pattern.special, year)
            if np.allclose(exact, source):
                return self.of(pattern.special, year)
            if pattern.number == 5 and max(map(len, whole := self.of(pattern.special, year))) < 2:
                return [own + self.vector(f"{name}_range", span) for own in whole]
        free = self._has_free_terms(pattern, year)
        if FORM_OF.get(pattern.number) == "logistic" or (pattern.number in FORM_OF and free):
            by_sex = self._by_form(fleet, name, year, exact)
            yearly = deviation_curve(job, self.axis, fleet, year) if max(map(len, by_sex)) < 2 else []
            return [own + yearly for own in by_sex]
        if free and pattern.number not in MIRRORS:
            text = (
                f"The uncertainty in {self.by} pattern {pattern.number}, which is fixed at its values: {{}}."
            )
            job.note(fleet, text)
        top = exact[:, self.kept].max() or 1
        return [self.vector(name + job.suffix(sex, exact), own / top) for sex, own in enumerate(exact)]

    def _by_form(self, fleet: int, name: str, year: int, exact: Floats) -> list[list[str]]:
        job = self.job
        pattern = self.axis.patterns[fleet]
        by_length = self.axis.by_length
        values, given = (self.axis.values(lines or [], year) for lines in (pattern.shape, pattern.offsets))
        moved = pattern.offset_sex if len(exact) > 1 else None
        offsets = [given if sex == moved else None for sex in range(len(exact))]
        plain = self.axis.shapes(pattern, values, given)
        heights = plain.max(axis=1) / plain.max()
        names = {}
        for sex in sorted(range(len(exact)), key=lambda sex: sex == moved):
            terms = terms_of(job.data, pattern, values, offsets[sex], by_length=by_length)
            ours = self._our_curve(fleet, terms, plain[sex], exact[sex])
            # What is left of the pattern: the ages that it cuts off, and a dog-leg between the sexes.
            rest = np.where(plain[sex] > 0, exact[sex] / plain[sex], ours < 1e-4)
            if moved is not None and FORM_OF[pattern.number] == "logistic":
                lower = sex == (moved if heights[moved] <= heights[1 - moved] else 1 - moved)
                terms["height"] = Term(heights[sex], None, len(given) - 1 if lower else None)
                terms = self._sharing_offsets(pattern, year, terms, values, offset=sex == moved)
            own = name + job.suffix(sex, plain)
            names[sex] = [self._write(fleet, own, year, terms, values, offset=sex == moved)]
            top = max(np.nanmax(np.where(plain > 0, exact / plain, 0)), 1e-300)
            names[sex] += self.vector(f"{name}{job.suffix(sex, exact / (plain + 1e-300))}_factor", rest / top)
        return [names[sex] for sex in range(len(exact))]

    def _our_curve(self, fleet: int, terms: Terms, plain: Floats, exact: Floats) -> Floats:
        """One sex's, from its terms. How far it lies from their ``plain`` pattern is noted."""
        pattern = self.axis.patterns[fleet]
        if pattern.number in DOUBLE_NORMALS:
            return np.ones_like(plain)  # it is theirs, but for the youngest ages that they may cut off
        ours = curve_of(FORM_OF[pattern.number], terms, self.axis.x)
        met = np.where(plain > 0, exact > 0, ours < 1e-4) & np.isin(self.axis.x, self.reach)
        if (gap := np.abs(ours - plain / plain.max())[met].max(initial=0)) > _CLOSE:
            name = self.job.names[fleet]
            self.job.gaps[name] = max(gap, self.job.gaps.get(name, 0))
        return ours

    def _sharing_offsets(
        self, pattern: Pattern, year: int, terms: Terms, values: Floats, *, offset: bool
    ) -> Terms:
        """Under blocks a logistic's one offset serves in them all, so it is a term of its own."""
        lines = pattern.shape or []
        if not any(line.design and self._is_free(line, year) for line in lines):
            return terms
        if not offset:
            return {name: term for name, term in terms.items() if (name, term.offset) != ("height", None)}
        if not self._is_free(lines[0], year):
            return terms
        shift = terms["midpoint"].value - values[0]
        return terms | {"midpoint": Term(values[0], 0), "shift": Term(shift, None, 0)}

    def _default_prior(self, pattern: Pattern, name: Any, year: int, values: Floats) -> dict[str, Any]:
        if pattern.number == 23 and name in ("end_logit", "end_offset"):  # neither is a logit there
            return {"dist": "normal", "mean": 0.5 * (name == "end_logit"), "sd": 0.5}
        base = next((base for base, offset in ss3.OFFSETS.items() if offset == name), "peak")
        place = ss3.PARAMETERS.index(base)
        if base == "peak" or self._is_free((pattern.shape or [])[place], year):
            return default_prior(name, self.reach)
        # The other sex's value may be fixed at an extreme, so the usual prior is put on the sum.
        prior = default_prior(base, self.reach)
        return prior | {"mean": prior["mean"] - float(values[place])}

    def _prior(
        self, pattern: Pattern, name: Any, term: Term, year: int, values: Floats, lines: list[Parameter]
    ) -> Any:
        """``lines`` set the term. If there is only one, its own prior may serve."""
        default = self._default_prior(pattern, name, year, values)
        line = self._in_force(lines[0], year)[2] if len(lines) == 1 and name != "height" else None
        if line is None:
            return default

        def converted(value: float) -> float:
            if term.line is None:  # an offset is its own term
                return value
            changed = np.where(np.arange(values.size) == term.line, value, values)
            terms = terms_of(self.job.data, pattern, changed, None, by_length=self.axis.by_length)
            return terms[name].value if name in terms else np.nan

        own = None
        if is_informative(line) and self.job.weight(PRIORS) > 0:
            own = carried(stated_prior(line), converted, logged=default["dist"] != "normal")
        prior = narrower(own, default)
        # Beyond the bounds that its authors set, a double normal has flat and singular regions.
        return within_bounds(prior, line) if pattern.number in DOUBLE_NORMALS else prior

    def _write(self, fleet: int, name: str, year: int, terms: Terms, values: Floats, *, offset: bool) -> str:
        job = self.job
        pattern = self.axis.patterns[fleet]
        known = self.written.setdefault(fleet, {})
        keys = {}
        stated = {}
        for term_name, term in terms.items():
            lines = [] if term.line is None else [(pattern.shape or [])[term.line]]
            if term.offset is not None and (offset or term_name == "height"):
                shift = pattern.offsets[term.offset]
                lines += [shift] if shift.estimated or shift.design or shift.value else []
            free = any(self._is_free(line, year) for line in lines)
            if free and len(lines) > 1 and not self._is_free(lines[1], year):
                job.note(fleet, "A fixed offset between the sexes in {}: each sex has its own estimate.")
            keys[term_name] = [self._in_force(line, year)[0] for line in lines] if free else float(term.value)
            stated[term_name] = (
                self._prior(pattern, term_name, term, year, values, lines) if free else rounded(term.value)
            )
        if same := next((other for other, own in known.items() if own == keys), None):
            return same
        curve: dict[str, Any] = {"form": FORM_OF[pattern.number], "by": self.by}
        if likes := _likes(known, keys):
            inherited = {n: key for like in likes[::-1] for n, key in known[like].items()}
            curve["like"] = likes if len(likes) > 1 else likes[0]
            stated = {n: value for n, value in stated.items() if inherited.get(n) != keys[n]}
        curve |= {
            n: int(value) if n == "pattern" else value for n, value in stated.items() if isinstance(n, str)
        }
        if knots := {f"{n:g}": value for n, value in stated.items() if not isinstance(n, str)}:
            curve["knots"] = knots
        name = job.unused(name, year)
        known[name] = keys
        job.draft.sections["selectivity"][name] = curve
        for n in (n for n, value in stated.items() if isinstance(value, dict)):
            job.estimates[f"{name}.{n if isinstance(n, str) else knot_term(n)}"] = terms[n].value
        return name
