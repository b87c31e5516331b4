"""What the report of a fit holds, in order."""

from matplotlib.figure import Figure

from shark_bayes.diagnostics.checklist import NO_REFITS, Review
from shark_bayes.diagnostics.profile_check import profile_fault
from shark_bayes.diagnostics.pull import data_parts, profile_at
from shark_bayes.diagnostics.status import Summary
from shark_bayes.errors import InputError
from shark_bayes.quantities import RATIOS, number
from shark_bayes.reporting.figures import compositions as composition_figures
from shark_bayes.reporting.figures import data as data_figures
from shark_bayes.reporting.figures import data_tables as table_figures
from shark_bayes.reporting.figures import dynamics as dynamics_figures
from shark_bayes.reporting.figures import fit as fit_figures
from shark_bayes.reporting.figures import prior as prior_figures
from shark_bayes.reporting.figures import robustness as robustness_figures
from shark_bayes.reporting.figures import status as status_figures
from shark_bayes.reporting.figures.captions import Plot
from shark_bayes.reporting.figures.drawing import published
from shark_bayes.reporting.pages import fit_tables as tables
from shark_bayes.reporting.pages.advice import advice_section
from shark_bayes.reporting.pages.comparison import sensitivity_section
from shark_bayes.reporting.pages.retro import retro_section
from shark_bayes.reporting.pages.robustness import prior_table, robustness_sections
from shark_bayes.reporting.section import Section
from shark_bayes.stock.resolved import Stock

#: The figures of a fit by their public names, which are also those of the exported files.
PLOTS: dict[str, Plot] = {
    name: plot
    for module in (
        status_figures,
        prior_figures,
        data_figures,
        dynamics_figures,
        fit_figures,
        composition_figures,
        robustness_figures,
    )
    for name, plot in vars(module).items()
    if isinstance(plot, Plot)
} | table_figures.PLOTS


def drawn(review: Review, names: str) -> dict[str, tuple[Figure, str]]:
    """Those of these figures that apply, with their captions."""
    figures = {name: PLOTS[name].draw(review) for name in names.split()}
    return {name: (figure, PLOTS[name].caption(review)) for name, figure in figures.items() if figure}


def _section(review: Review, paragraphs: list[str], names: str, **shown: tables.Table) -> Section:
    return Section(paragraphs, drawn(review, names), {name: t for name, t in shown.items() if len(t[0])})


def _published_r0(review: Review) -> list[str]:
    profile = review.influence.r0_profile
    if profile is None or profile_fault(review.assessment):
        return []
    r0 = published(review.stock, "r0")
    at = profile_at(profile, r0)
    if at[["total", *RATIOS]].isna().any() or at["total"] > 0:
        return []
    data = data_parts(profile)
    losses = [f"{-at[name]:z.1f} from the {name}" for name in data]
    losses.append(f"{at[data].sum() - at['total']:z.1f} from the effort process and the other priors")
    return [
        f"At the published R0 of {number(r0)}, the best fit has SSF/SSF_MSY = {number(at['ssf_ssfmsy'])} "
        f"and F/F_MSY = {number(at['f_fmsy'])}. That fit is {-at['total']:z.1f} log-likelihood units worse "
        f"than the fit at the best R0: {', '.join(losses[:-1])}, and {losses[-1]}."
    ]


def _support(review: Review) -> Section:
    findings = review.checklist.table["finding"]
    if review.stock.catch_free:
        paragraphs = ["No catches are fitted, so every result is relative to the unfished stock."]
    else:
        paragraphs = [findings["stock_size"], *_published_r0(review)]

    scaling = tables.power_scaling(review)
    return _section(
        review,
        [*paragraphs, *findings.filter(["priors", "index_influence"])],
        "r0 index_pull",
        power_scaling=scaling,
    )


def _published(review: Review) -> Section:
    if (result := review.stock.published) is None:
        return Section(["No published result is given for this run."])
    origin = ", ".join(filter(None, [result.run, result.source, result.label]))
    text = f"The published estimates are those of run {origin}. They are listed in the status table."
    return _section(
        review,
        [text + " The inputs assumed here may not be theirs." * bool(review.stock.assumed)],
        "published",
    )


def _compositions(review: Review) -> dict[str, Section]:
    if not review.stock.compositions:
        return {}
    findings = review.checklist.table["finding"].filter(["data_conflict"]).tolist()
    names = "length_fits mean_length length_residuals age_fits mean_age age_residuals"
    return {"Compositions": _section(review, findings, names)}


def _advice(review: Review) -> Section:
    try:
        return advice_section(review.assessment)
    except InputError as error:  # a fit that cannot be projected still needs its report
        return Section([f"The default projections cannot be made. {error}"])


def further_sections(review: Review) -> dict[str, Section]:
    """The parts that need more than the fit itself."""
    retro = review.retrospective and retro_section(review.retrospective)
    runs = review.folder and sensitivity_section(review.assessment, review.folder)
    how = "To add this part, run `shark-bayes review` with the same stock and --out."
    return {
        "Advice": _advice(review),
        "Retrospective": retro or Section([f"Not run. {NO_REFITS if review.assessment.added else how}"]),
        "Sensitivity runs": runs
        or Section(
            [
                "No other run of this stock was found beside this one. To add runs, run `shark-bayes "
                "sensitivity` with the same stock and --out, then `shark-bayes report` again."
            ]
        ),
    }


def _definitions(summary: Summary, stock: Stock) -> str:
    """Of the terms in the status table."""
    meanings = {"pups": "the pups born in a year", "kg": "here the weight of mature fish"}
    spawners = meanings.get(stock.biology.ssf_unit, "spawning output, in the unit given for fecundity")
    sentences = [
        f"SSF is spawning stock fecundity ({spawners}), B is biomass, and N is mid-year numbers. SSF0 and B0 "
        "are unfished levels, and _MSY marks the level at maximum sustainable yield.",
        "F is the fishing mortality on the most heavily fished age, and SPR is the spawning potential ratio.",
        "F_crash is the least F at which the stock would die out.",
        "Alpha is the number of recruits that one recruit produces in its life at low density.",
    ]
    if not stock.catch_free:
        sentences.append("R0 is the unfished number of recruits.")
    sentences.append(summary.definition)
    if summary.table["published_suspect"].any():
        sentences.append("A suspect published value contradicts the rest of its own table.")
    return " ".join(sentences)


def sections(review: Review, summary: Summary) -> dict[str, Section]:
    """By heading; the first screen and the checklist come before them."""
    stock = review.stock
    definitions = _definitions(summary, stock)
    return {
        "Status": Section(list(summary.notes), tables={"status": (summary.formatted(), definitions)}),
        "What the status rests on": _support(review),
        **(robustness_sections(review.robustness, stock) if review.robustness else {}),
        "Assumptions": _section(
            review,
            [f"Note: {text}" for text in stock.notes]
            + ["No input is marked as assumed."] * (not stock.assumed),
            "",
            assumptions=tables.assumptions(review),
        ),
        "Data": _section(
            review,
            [],
            "catch catch_shares effort index_coverage selectivity life_history",
            series=tables.series(review),
        ),
        "Trajectories": _section(
            review,
            [review.prior.sentence] if review.prior else [],
            "trajectories stock_size majuro",
            prior_check=prior_table(review),
        ),
        "Fishing mortality": _section(review, [], "f_by_fleet f_by_age effort_deviations"),
        "Productivity": _section(review, [], "stock_recruit recruitment_deviations yield_curve"),
        "Fits and residuals": _section(
            review,
            [],
            "index_fits index_residuals catchability_deviations catch_fits catch_residuals "
            f"{' '.join(table_figures.PLOTS)} added_fits",
            goodness_of_fit=tables.goodness(review),
        ),
        **_compositions(review),
        "Priors and posteriors": _section(
            review,
            [],
            "priors",
            contraction=tables.contraction(review),
            added_variables=tables.added_variables(review),
        ),
        "Published result": _published(review),
        **further_sections(review),
        "Sampling": _section(review, [summary.convergence], "traces", convergence=tables.convergence(review)),
        "Provenance": _section(review, [], "", provenance=tables.provenance(review)),
    }
