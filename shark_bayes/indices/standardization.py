"""From set-level catch and effort to an index of abundance."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from shark_bayes.errors import refuse, suggest
from shark_bayes.files import PathLike
from shark_bayes.indices import classical, screening
from shark_bayes.indices.families import COUNTS, POSITIVE_FAMILIES
from shark_bayes.indices.results import StandardizedIndex
from shark_bayes.indices.sampling import Sampler
from shark_bayes.indices.sets import Roles, effort_warnings, read_sets
from shark_bayes.quantities import listing
from shark_bayes.tables.table import Table, read_table, table_from_frame

COLUMNS = ["year", "n", "frequency", "nominal", "index", "scaled", "cv", "lcl", "ucl"]
VAGUE_CV = 2

Names = str | Sequence[str]


def standardize(
    sets: PathLike | pd.DataFrame,
    *,
    catch: str,
    effort: Names,
    year: str = "year",
    terms: Names = (),
    factors: Names = (),
    bins: Mapping[str, int | Sequence[float]] | None = None,
    vessel: str | None = None,
    interactions: Names = (),
    family: str = "lognormal",
    presence: str | None = None,
    method: str = "bayes",
    select: str | None = None,
    covariance: bool = True,
    seed: int = Sampler.seed,
    chains: int = 4,
    draws: int = 1000,
    tune: int = 300,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> StandardizedIndex:
    """Standardise catch rates with a two-part model: presence, times the catch rate where present.

    Parameters
    ----------
    sets : path or pandas.DataFrame
        One row a set or haul, those with no catch included. At most 5 million.
    catch, year : str
        Column names.
    effort : str or sequence of str
        One column, or several to multiply, such as hooks and soak time.
    terms : sequence of str
        Explanatory columns. Text is a factor, and numbers are a straight line.
    factors : sequence of str
        Explanatory columns that are factors even if they hold numbers.
    bins : mapping
        Explanatory columns to bin, each with its cut points or a number of bins of equal size.
    vessel : str, optional
        A random effect on the Bayesian route, and one more factor on the classical route.
    interactions : sequence of str
        Factors whose random interaction with year is tried, and kept if LOO improves. Bayesian route only.
    family : {"lognormal", "poisson", "gamma", "negbin"}
        The distribution of positive catches. ``negbin`` is the zero-truncated negative binomial.
    presence : {"effort", "logit"}, optional
        ``effort``, the default for counts, gives the chance of a catch that the family implies for a set's
        effort. ``logit`` is the papers' form, which leaves effort out, and the only one for other families.
    method : {"bayes", "classical"}
    select : {"backward", "forward", "none"}, optional
        How the classical route chooses terms; backward by default. The Bayesian route keeps them all.
    covariance : bool
        Whether the classical CV has the published covariance term. Without it the limits have their
        nominal coverage. The Bayesian route never has it.
    seed, chains, draws, tune : int
        Settings of the sampler.
    sheet, decimal, encoding : optional
        How to read a file that leaves them open.

    Returns
    -------
    StandardizedIndex

    Raises
    ------
    InputError
        If the data or the settings cannot give an index.

    Examples
    --------
    >>> import shark_bayes as sb
    >>> result = sb.standardize(
    ...     "data/simulated/longline_sets.csv", catch="sharks", effort=["hooks", "soak_hours"],
    ...     terms=["hook_type", "depth_m"], method="classical",
    ... )
    >>> list(result.table.columns)
    ['year', 'n', 'frequency', 'nominal', 'index', 'scaled', 'cv', 'lcl', 'ucl']

    References
    ----------
    Lo, N.C.H., Jacobson, L.D. and Squire, J.L. (1992). Indices of relative abundance from fish spotter data
    based on delta-lognormal models. Canadian Journal of Fisheries and Aquatic Sciences 49, 2515-2526.
    """
    presence = presence or ("effort" if family in COUNTS else "logit")
    _check_choices(family, presence, method, select, bool(_listed(interactions)))
    sampler = Sampler(seed, chains, draws, tune)
    if isinstance(sets, pd.DataFrame):
        table = table_from_frame(sets, "the data frame")
    else:
        table = read_table(sets, sheet=sheet, decimal=decimal, encoding=encoding)
    year = table.require(year)
    catch = table.require(catch)
    vessel = table.require(vessel) if vessel else None
    cuts = {table.require(name): value for name, value in (bins or {}).items()}
    crossed = _columns(table, interactions, but=year)
    as_factors = _columns(table, [*_listed(factors), *crossed, *filter(None, [vessel])], but=year)
    names = _columns(table, [*_listed(terms), *_listed(factors), *cuts, *as_factors], but=year)
    random_vessel = vessel if method == "bayes" else None
    fixed = [name for name in names if name != random_vessel]
    roles = Roles(year, catch, _effort_columns(table, effort), fixed, as_factors, cuts, random_vessel)
    _check_roles(table, roles, crossed)

    warnings: list[str] = []
    data = read_sets(table, roles, counts=family in COUNTS, warnings=warnings)
    del table
    if presence == "logit":
        warnings += effort_warnings(data, roles)
    parts = screening.submodels(data, family, warnings, by_effort=presence == "effort")
    settings = {"Catch": catch, "Effort": " × ".join(roles.effort)}
    if len(parts) == 2:
        link = f"that of a negative binomial of size {parts[0].size:.3g}"
        link = "complementary log-log" if family == "poisson" else link
        settings["Presence link"] = (
            "logit" if presence == "logit" else f"{link}, with log effort as an offset"
        )
    if method == "classical":
        estimate = classical.estimate(parts, select or "backward", covariance, warnings)
        settings |= {"Route": "classical", "Selection": select or "backward"}
        settings["Covariance term in the CV"] = "as published" if covariance else "left out"
    else:
        from shark_bayes.indices import bayes  # the classical route never waits for PyMC

        estimate = bayes.estimate(parts, crossed, sampler, warnings)
        settings |= {"Route": "Bayesian", "Sampling": str(sampler)}
    index = estimate.table.set_axis([int(level) for level in parts[-1].year.levels])
    if vague := list(index.index[index.cv > VAGUE_CV]):
        remedy = " Try fewer terms." if fixed else ""
        warnings.append(f"The CV exceeds {VAGUE_CV} in {listing(vague)}: the data say little there.{remedy}")
    return StandardizedIndex(
        table=data.by_year().join(index).reset_index()[COLUMNS],
        models=estimate.models,
        selection=estimate.selection,
        posterior=estimate.posterior,
        converged=estimate.converged,
        warnings=tuple(warnings),
        _sources=() if isinstance(sets, pd.DataFrame) else (Path(sets).resolve(),),
        _settings=settings,
        _fitted=estimate.fitted,
    )


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _columns(table: Table, names: Names, *, but: str) -> list[str]:
    """Each column once. Year is always in the model, so naming it changes nothing."""
    return [name for name in dict.fromkeys(map(table.require, _listed(names))) if name != but]


def _effort_columns(table: Table, effort: Names) -> list[str]:
    pieces: Iterable[list[str]] = (
        [name] if table.find(name) else name.split("*") for name in _listed(effort)
    )
    return [table.require(name) for piece in pieces for name in piece]


def _check_choices(family: str, presence: str, method: str, select: str | None, interactions: bool) -> None:
    for name, value, choices in (
        ("family", family, POSITIVE_FAMILIES),
        ("presence", presence, ("effort", "logit")),
        ("method", method, ("bayes", "classical")),
        ("select", select or "backward", classical.SELECTIONS),
    ):
        if value not in choices:
            raise refuse("", name, f"'{value}' is not known.", suggest(str(value), choices))
    if presence == "effort" and family not in COUNTS:
        cause = f"The {family} family describes no count, so it implies no chance of a catch."
        raise refuse("", "presence", cause, "Use negbin or poisson, or name the effort as a term.")
    if method == "classical" and interactions:
        cause = "Interactions with year are random effects, which the classical route lacks."
        raise refuse("", "interactions", cause, "Use the bayes method, or leave them out.")
    if method == "bayes" and select not in (None, "none"):
        cause = "The Bayesian route keeps every term."
        raise refuse("", "select", cause, "Use the classical method for stepwise selection.")


def _check_roles(table: Table, roles: Roles, interactions: list[str]) -> None:
    def clash(name: str, cause: str, remedy: str) -> Exception:
        return refuse(table.path, f"column '{name}'", cause, remedy)

    if not roles.effort:
        raise refuse(table.path, "", "No effort column is named.", "Name one, or several to multiply.")
    if roles.catch in (roles.year, roles.vessel, *roles.effort, *roles.terms):
        raise clash(roles.catch, "The catch is also named in another role.", "Name it only as the catch.")
    if roles.year in (roles.vessel, *roles.effort, *roles.bins):
        raise clash(roles.year, "The year is also named in another role.", "Name it only as the year.")
    if len(set(roles.effort)) < len(roles.effort):
        raise clash(
            max(roles.effort, key=roles.effort.count), "It is named twice as effort.", "Name it once."
        )
    if roles.vessel and roles.vessel in (*interactions, *roles.bins):
        raise clash(
            roles.vessel, "The vessel cannot be binned or crossed with year.", "Name it as a factor instead."
        )
