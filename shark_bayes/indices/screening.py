"""From sets to two submodels that can be estimated, with a warning for everything left out."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from shark_bayes.errors import refuse
from shark_bayes.indices import glm
from shark_bayes.indices.families import COUNTS, NO_SPREAD, POISSON_SIZE
from shark_bayes.indices.sets import Sets
from shark_bayes.indices.submodel import Submodel, Term
from shark_bayes.quantities import listing

#: Sets times coefficients. A fit holds several copies of a design matrix of this size, 2 GB each.
MAX_CELLS = 250_000_000
#: The share of a term's variation that may lie between years before we call it nearly confounded.
NEARLY_CONFOUNDED = 0.9
FEW_POSITIVES = 3


def submodels(sets: Sets, family: str, warnings: list[str], *, by_effort: bool = False) -> list[Submodel]:
    """The presence submodel, unless every set is positive, and then the positive one.

    ``by_effort`` makes presence that of a count of the family, whose mean is in proportion to effort.
    """
    rows = _informative_rows(sets, warnings)
    width = len(sets.year.levels) + sum(term.df for term in sets.terms)
    if len(rows) * width > MAX_CELLS:
        cause = f"{len(rows):,} sets by {width:,} coefficients exceed the limit of {MAX_CELLS:,} cells."
        raise refuse(sets.source, "", cause, "Merge levels of the largest factor, or split the sets by area.")
    caught = rows[sets.catch[rows] > 0]

    def part(name: str, family: str, rows: np.ndarray, y: np.ndarray) -> Submodel:
        offset = np.log(sets.effort[rows]) if family in COUNTS else np.zeros(len(rows))
        terms = tuple(term.take(rows) for term in sets.terms)
        vessel = sets.vessel.take(rows) if sets.vessel else None
        return Submodel(name, family, y[rows], offset, sets.year.take(rows), terms, vessel)

    parts = [part("positive", family, caught, sets.catch if family in COUNTS else sets.catch / sets.effort)]
    if len(caught) < len(rows):
        parts.insert(0, part("presence", "binomial", rows, (sets.catch > 0).astype(float)))
    else:
        warnings.append("Every set fitted is positive, so there is no presence submodel. Are zeros missing?")
    faults: dict[str, list[str]] = {}
    parts = [_estimable(part, faults) for part in parts]
    for text, names in faults.items():
        warnings.append(text.replace("\0", "both submodels" if names[1:] else f"the {names[0]} submodel"))
    _check_positives(sets, parts[-1], warnings)
    if by_effort and family == "poisson":
        # Untruncated, the positive rate would fall with effort, with no rise in presence to offset it.
        parts[-1] = replace(parts[-1], family="truncated_poisson")
    if by_effort and len(parts) == 2:
        offset = np.log(sets.effort[rows]) - parts[1].reference_offset
        counts = replace(parts[0], family="poisson", y=sets.catch[rows], offset=offset)
        size = POISSON_SIZE if family == "poisson" else glm.count_size(counts)
        parts[0] = replace(parts[0], offset=offset, size=size)
    return parts


def _informative_rows(sets: Sets, warnings: list[str]) -> np.ndarray:
    """Leave out years and levels with no catch: no positive catch rate can be estimated for them."""
    positive = (sets.catch > 0).astype(float)
    if (years := np.count_nonzero(sets.year.mean_by_level(positive))) < 2:
        cause = f"{'Only one year has' if years else 'No year has'} a positive catch."
        raise refuse(
            sets.source, "", cause, "An index needs two such years; check the catch and year columns."
        )
    keep = np.ones(len(positive), bool)
    for term in (sets.year, *(term for term in sets.terms if term.is_factor)):
        empty = term.mean_by_level(positive) == 0
        if not empty.any():
            continue
        keep &= ~empty[term.values]
        names = listing(np.array(term.levels)[empty])
        count = int(empty[term.values].sum())
        if term is sets.year:
            warnings.append(
                f"No positive catch in {names} ({count:,} sets), so the index has no value there. "
                "An assessment will read that as unsampled, though abundance was probably low."
            )
        else:
            warnings.append(
                f"Separation: no positive catch where '{term.name}' is {names}. Those {count:,} sets "
                "are left out of the fit, and the index refers to the other levels."
            )
    return np.flatnonzero(keep)


def _share_between_years(term: Term, year: Term) -> float:
    """The squared first canonical correlation with year: 1 if some contrast never varies within a year."""
    if not term.is_factor:
        return float(year.mean_by_level(term.columns()[:, 0])[year.values].var())
    counts = sparse.coo_array((np.ones(len(year.values)), (year.values, term.values))).toarray()
    weighted = counts / np.sqrt(np.outer(counts.sum(axis=1), counts.sum(axis=0)))
    return float(np.linalg.svd(weighted, compute_uv=False)[1] ** 2)


def _estimable(part: Submodel, faults: dict[str, list[str]]) -> Submodel:
    """Drop the terms that add nothing to year and to the terms before them."""

    def fault(text: str) -> None:  # NUL stands for the submodels that share the fault
        faults.setdefault(text, []).append(part.name)

    varied = []
    for term in part.terms:
        if term.df == 0:
            fault(f"'{term.name}' has only one {'level' if term.is_factor else 'value'}; dropped from \0.")
        elif (share := _share_between_years(term, part.year)) > 1 - 1e-9:
            fault(
                f"'{term.name}' is confounded with year: some of its values never share a year with the "
                "others. It is dropped from \0, so its effect remains in the index. "
                "If that effect is large, make a separate index for each group of years."
            )
        else:
            varied.append(term.name)
            if share > NEARLY_CONFOUNDED:
                fault(
                    f"'{term.name}' is nearly confounded with year in \0: few sets separate the two. "
                    "See its influence plot, and compare the index without it."
                )
    part = part.keeping(varied)
    design = part.matrix()
    places = part.slices()
    gram = design.T @ design
    gram /= np.sqrt(np.outer(gram.diagonal(), gram.diagonal()))

    def full_rank(names: list[str]) -> bool:
        columns = np.r_[tuple(places[name] for name in (part.year.name, *names))]
        return bool(np.linalg.eigvalsh(gram[np.ix_(columns, columns)])[0] > 1e-10)

    kept: list[str] = []
    for name in varied:
        if full_rank([*kept, name]):
            kept.append(name)
        else:
            others = [f"'{other}'" for other in kept if not full_rank([other, name])] or ["earlier terms"]
            fault(f"'{name}' is confounded with {listing(others)}; dropped from \0.")
    if part.vessel and part.vessel.df == 0:
        fault(f"'{part.vessel.name}' has only one level; dropped from \0.")
        part = replace(part, vessel=None)
    elif part.vessel and _share_between_years(part.vessel, part.year) > 1 - 1e-9:
        fault(
            f"'{part.vessel.name}' is confounded with year in \0: some vessels never share a year with "
            "the others. The index assumes that the groups fish equally well on average."
        )
    return part.keeping(kept)


def _check_positives(sets: Sets, part: Submodel, warnings: list[str]) -> None:
    width = len(part.year.levels) + sum(term.df for term in part.terms)
    counted = "Use the poisson family, which has no spread to estimate"
    counted += "." if (sets.catch % 1 == 0).all() else ", with the catch as a count of fish."
    # With year alone, a Poisson needs no more than one positive set a year.
    if len(part.y) - width < glm.MIN_RESIDUAL_DF and (part.terms or part.family not in NO_SPREAD):
        cause = f"There are only {len(part.y)} positive sets for {width} coefficients."
        remedy = f"Use fewer terms, or fewer levels, among {listing(part.names)}."
        if len(part.y) - len(part.year.levels) < glm.MIN_RESIDUAL_DF:
            remedy = "Leave out every term. " * bool(part.terms) + counted * (part.family not in NO_SPREAD)
        raise refuse(sets.source, "", cause, remedy.strip())
    if part.family != "poisson" and np.ptp(part.y) <= 1e-12 * part.y.max():
        cause = "Every positive set has the same catch, so its spread cannot be estimated."
        raise refuse(sets.source, "", cause, counted)
    if (thin := np.bincount(part.year.values) < FEW_POSITIVES).any():
        years = listing(np.array(part.year.levels)[thin])
        warnings.append(
            f"Fewer than {FEW_POSITIVES} positive sets in {years}: the index and CV are rough there."
        )
