"""The Bayesian route: sample each submodel, choose its interactions by LOO, and multiply the draws."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from shark_bayes.compat import inference_data
from shark_bayes.indices import classical, families, glm, mixed
from shark_bayes.indices.compiling import compile_model
from shark_bayes.indices.results import Estimate, Fitted
from shark_bayes.indices.sampling import Sampler, check_convergence, summarise
from shark_bayes.indices.submodel import Submodel, Term
from shark_bayes.inference.loo import point_scores, ranking

log = logging.getLogger(__name__)

OVERDISPERSED = 1.5
NO_INTERACTION = "no interaction"
#: Draws times sets held at once. The whole table would take 430 MB for every 13,000 sets.
CHUNK = 4_000_000


def pointwise_loo(
    part: Submodel, coef: np.ndarray, spread: np.ndarray, effects: list[tuple[np.ndarray, np.ndarray]]
) -> pd.DataFrame:
    """Each set's ``elpd`` and Pareto ``k``. ``effects`` pairs the sets' levels with their effects' draws."""
    design = part.matrix()
    step = max(CHUNK // len(coef), 1)
    pieces = []
    for start in range(0, len(part.y), step):
        rows = slice(start, start + step)
        eta = coef @ design[rows].T + part.offset[rows]
        for levels, draws in effects:
            eta += draws[:, levels[rows]]
        pieces.append(point_scores(families.log_density(part.family, part.y[rows], eta, spread)))
    return pd.concat(pieces, ignore_index=True)


def compare(scores: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The candidates from best to worst, with each one's distance from the best and its standard error."""
    names = {"label": "model", "elpd": "elpd_loo", "difference": "elpd_diff", "difference_se": "se_diff"}
    table = ranking(scores).drop(columns="se").reset_index().rename(columns=names)
    return table.assign(chosen=table.index == 0)


@dataclass(frozen=True)
class Run:
    """The draws of one candidate. ``groups`` holds its random effects, by their number in the model."""

    part: Submodel
    groups: dict[int, Term]
    draws: xr.Dataset
    stats: xr.Dataset

    def flat(self, name: str) -> np.ndarray:
        """One row a draw. A spread that is not sampled is the submodel's fixed size."""
        count = self.draws.sizes["chain"] * self.draws.sizes["draw"]
        return (
            self.draws[name].values.reshape(count, -1)
            if name in self.draws
            else np.full((count, 1), self.part.size)
        )

    def year_means(self) -> np.ndarray:
        """Draws of each year's least-squares mean, for the fleet's average vessel and no interaction."""
        eta = self.flat("coef")[:, : len(self.part.year.levels)]
        if self.part.vessel:
            eta = eta + self.flat("effect_0").mean(axis=1, keepdims=True)
        offset = self.part.reference_offset
        means = families.mean(self.part.family, eta + offset, self.flat("spread")) / np.exp(offset)
        return means.reshape(self.draws.sizes["chain"], self.draws.sizes["draw"], -1)

    def fitted(self) -> Fitted:
        effects = [self.flat(f"effect_{k}").mean(axis=0)[g.values] for k, g in self.groups.items()]
        coef = self.flat("coef").mean(axis=0)
        spread = float(np.median(self.flat("spread")))
        return Fitted(self.part, coef, spread, sum(effects), effects[0] if self.part.vessel else None)

    def loo(self) -> pd.DataFrame:
        effects = [(group.values, self.flat(f"effect_{k}")) for k, group in self.groups.items()]
        return pointwise_loo(self.part, self.flat("coef"), self.flat("spread"), effects)

    def labelled(self) -> xr.Dataset:
        """The draws under names that a reader can follow. Users' names are labels, never variable names."""
        part = self.part
        name = self.part.name
        coef = self.draws["coef"].values
        places = part.slices()
        blocks = []
        labels = []
        for term in part.terms:
            own = coef[..., places[term.name]]
            blocks.append(own @ term.contrasts().T if term.is_factor else own / term.values.std())
            labels += [f"{term.name}[{level}]" for level in term.levels] or [term.name]
        variables = {
            f"{name}_mean": (["year"], self.year_means()),
            f"{name}_year": (["year"], coef[..., places[part.year.name]]),
        }
        coords: dict[str, list] = {"year": [int(year) for year in part.year.levels]}

        def add(variable: str, dim: str, labels: list[str], blocks: list[np.ndarray]) -> None:
            if blocks:
                variables[f"{name}_{variable}"] = ([f"{name}_{dim}"], np.concatenate(blocks, axis=-1))
                coords[f"{name}_{dim}"] = labels

        add("effect", "term", labels, blocks)
        groups = self.groups.items()
        add(
            "sd",
            "group",
            [g.name for _, g in groups],
            [self.draws[f"sd_{k}"].values[..., None] for k, _ in groups],
        )
        cells = [f"{g.name}[{level}]" for _, g in groups for level in g.levels]
        add("random", "level", cells, [self.draws[f"effect_{k}"].values for k, _ in groups])
        if "spread" in self.draws:
            variables[f"{name}_spread"] = ([], self.draws["spread"].values)
        data = {key: (["chain", "draw", *dims], values) for key, (dims, values) in variables.items()}
        return xr.Dataset(data, {**coords, "chain": self.draws.chain.values, "draw": self.draws.draw.values})


def _interactions(part: Submodel, names: Sequence[str], warnings: list[str]) -> list[Term]:
    groups = []
    for name in names:
        label = f"{part.year.name} x {name}"
        term = next((term for term in part.terms if term.name == name), None)
        if term is None:
            warnings.append(f"'{label}' is not tried in the {part.name} submodel, which dropped '{name}'.")
            continue
        cells = tuple(f"{year}, {level}" for year in part.year.levels for level in term.levels)
        codes = part.year.values * len(term.levels) + term.values
        group = Term(label, codes, cells).take(np.arange(len(codes)))
        if empty := len(cells) - len(group.levels):
            warnings.append(
                f"{empty} of the {len(cells)} cells of '{label}' are empty in the {part.name} submodel. "
                "They are taken to follow the main effects."
            )
        groups.append(group)
    return groups


def _sample(
    part: Submodel, interactions: Sequence[str], sampler: Sampler, warnings: list[str]
) -> tuple[Run, pd.DataFrame | None]:
    start = glm.fit(part)
    warnings += classical.separation_warnings(part, start, "The prior keeps the presence submodel finite.")
    if part.family in families.NO_SPREAD and start.dispersion > OVERDISPERSED:
        warnings.append(
            f"Positive catches vary {start.dispersion:.1f} times as much as a Poisson allows, before any "
            "random effect. The CVs are likely too small: use the negbin family."
        )
    always = [part.vessel] if part.vessel else []
    groups = [*always, *_interactions(part, interactions, warnings)]
    log.info("Compiling the %s submodel (%s sets)", part.name, f"{len(part.y):,}")
    model = mixed.build(part, groups, start)
    iterations = sampler.chains * (sampler.tune + sampler.draws) * (1 + len(groups) - len(always))
    compiled = compile_model(model, work=len(part.y) * iterations)

    def run(extra: list[int]) -> tuple[str, Run]:
        label = " + ".join(groups[k].name for k in extra) or NO_INTERACTION
        log.info("Sampling the %s submodel%s", part.name, f": {label}" if interactions else "")
        active = {k: groups[k] for k in (*range(len(always)), *extra)}
        on = np.array([float(k in active) for k in range(len(groups))])
        switched = compiled.with_data(on=on) if groups else compiled
        return label, Run(part, active, *sampler.run(switched, stream=int(part.name == "positive")))

    candidates = range(len(always), len(groups))
    runs = dict(run(extra) for extra in ([], *([k] for k in candidates)))
    if len(runs) == 1:
        return runs[NO_INTERACTION], None
    scores = {label: candidate.loo() for label, candidate in runs.items()}
    helpful = [k for k in candidates if scores[groups[k].name].elpd.sum() > scores[NO_INTERACTION].elpd.sum()]
    if len(helpful) > 1:
        label, runs[label] = run(helpful)
        scores[label] = runs[label].loo()
    table = compare(scores)
    if doubtful := int(table.high_k.max()):
        warnings.append(
            f"LOO is unreliable for {doubtful} of the sets in the {part.name} submodel (high Pareto k), "
            "so a close choice of interaction is uncertain."
        )
    return runs[table.model[0]], table


def estimate(
    parts: list[Submodel], interactions: Sequence[str], sampler: Sampler, warnings: list[str]
) -> Estimate:
    runs = []
    selection = {}
    for part in parts:
        run, comparison = _sample(part, interactions, sampler, warnings)
        runs.append(run)
        if comparison is not None:
            selection[part.name] = comparison
    # The submodels share no parameter, so their separate draws are draws of the joint posterior.
    posterior = xr.merge([run.labelled() for run in runs], join="exact", compat="equals")
    posterior["index"] = posterior["positive_mean"] * posterior.get("presence_mean", 1.0)
    stats = xr.Dataset({f"{run.part.name}_{k}": v for run in runs for k, v in run.stats.items()})
    stats["diverging"] = runs[0].stats.diverging | runs[-1].stats.diverging
    converged = check_convergence(posterior, stats.diverging, warnings)

    table = summarise(posterior["index"])
    level = table["index"].mean()
    table = table.assign(scaled=table["index"] / level, lcl=table.lcl / level, ucl=table.ucl / level)
    observed = xr.Dataset({run.part.name: (f"{run.part.name}_set", run.part.y) for run in runs})
    groups = {"posterior": posterior, "sample_stats": stats, "observed_data": observed}
    models = pd.DataFrame(
        {**classical.describe(run.part), "random": " + ".join(g.name for g in run.groups.values())}
        for run in runs
    )
    idata = inference_data(groups, sampler.attrs(converged, warnings))
    return Estimate(table, [run.fitted() for run in runs], models, selection, idata, converged)
