"""`project`, `rebuild` and `mse`."""

import logging
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from shark_bayes.cli import advice_options as shared
from shark_bayes.cli.advice_options import (
    read_by_fleet,
    read_interim,
    read_number,
    read_schedule,
    read_years,
    scenario_option,
)
from shark_bayes.cli.console import show_result
from shark_bayes.cli.fitting import read_fitted
from shark_bayes.cli.options import Fitted, Format, OutputFormat
from shark_bayes.files import ensure_folder

log = logging.getLogger(__name__)


def _assumptions(context: typer.Context) -> dict[str, Any]:
    """The options that are the API's shared keywords. The output folder is checked first, before any work."""
    from shark_bayes.advice.assumptions import Assumptions

    given = context.params
    if given["out"] is not None:
        ensure_folder(Path(given["out"]) / "advice")
    read = {"interim": read_interim(given["interim"]), "shared_with": given["shared_with"] or ()}
    return {field.name: given[field.name] for field in fields(Assumptions)} | read


def _show(result: Any, source: Any, output: Format, out: Path | None) -> None:
    """Print a result, with a warning if the fit's inputs have since changed, and write it under ``out``."""
    from shark_bayes.closed_loop.results import Evaluation
    from shark_bayes.studies.provenance import stale_warnings

    result = replace(result, warnings=result.warnings + stale_warnings(source))
    show_result(result, result.flat_table(), output, notes=result.notes, warnings=result.warnings)
    if out is not None:
        from shark_bayes.reporting.pages.advice import write_advice
        from shark_bayes.reporting.pages.mse import write_mse

        for path in write_mse(result, out) if isinstance(result, Evaluation) else write_advice(result, out):
            log.info("Wrote %s", path)


def project(
    context: typer.Context,
    file: Fitted,
    f: Annotated[list[str] | None, scenario_option("A constant F; 0 is no fishing.")] = None,
    f_current: Annotated[list[str] | None, scenario_option("A multiple of current F.")] = None,
    f_msy: Annotated[list[str] | None, scenario_option("A multiple of F_MSY.")] = None,
    catch: Annotated[list[str] | None, scenario_option("A constant total catch, as landings.")] = None,
    hockey_stick: Annotated[
        str | None,
        scenario_option(
            "Cut each F (F_MSY by default) from full to nothing as SSF/SSF_MSY falls.", "LIMIT,TRIGGER"
        ),
    ] = None,
    fleet_effort: Annotated[
        list[str] | None, scenario_option("Hold a fleet at a multiple of its current effort.", "FLEET=VALUE")
    ] = None,
    fleet_catch: Annotated[
        list[str] | None, scenario_option("Give a fleet its own catch.", "FLEET=VALUE")
    ] = None,
    min_length: Annotated[float | None, scenario_option("Release fish below this length.")] = None,
    max_length: Annotated[float | None, scenario_option("Release fish above this length.")] = None,
    release: Annotated[float | None, scenario_option("Release this share of the rest.")] = None,
    release_survival: Annotated[
        float | None, scenario_option("The share of released fish that live.")
    ] = None,
    applies_to: Annotated[
        list[str] | None, scenario_option("A fleet that releases; all by default.", "FLEET")
    ] = None,
    scenarios: Annotated[Path | None, scenario_option("A file of further scenarios.", "FILE.toml")] = None,
    years: Annotated[int, typer.Option(help="How many years the scenarios run for.")] = 30,
    p_star: Annotated[float, typer.Option(help="The probability of overfishing at the ABC.")] = 0.4,
    abc_years: Annotated[
        int, typer.Option(help="How many years get an OFL and ABC, if each earlier ABC is taken.")
    ] = 1,
    min_sigma: Annotated[
        float | None, typer.Option(help="The least sd of log OFL that the ABC allows for.")
    ] = None,
    kobe_years: Annotated[
        list[str] | None,
        typer.Option(metavar="YEARS", help="The years of the Kobe II matrices, such as 2010,2015-2018."),
    ] = None,
    interim: shared.Interim = None,
    start: shared.Start = None,
    unit: shared.Unit = None,
    split: shared.Split = "effort",
    shared_with: shared.SharedWith = None,
    threshold: shared.Threshold = None,
    f_cap: shared.FCap = 2.0,
    recruitment_sd: shared.RecruitmentSd = None,
    recruitment_rho: shared.RecruitmentRho = None,
    implementation_sd: shared.ImplementationSd = 0.0,
    seed: shared.Seed = 1,
    output: OutputFormat = Format.table,
    out: shared.Out = None,
) -> None:
    """Project a posterior: Kobe II matrices, the overfishing limit and the acceptable catch.

    Each --f, --f-current, --f-msy or --catch adds a scenario; with none, a standard set is run. A VALUE is a number or a schedule such as 2006=40000,2010=20000.
    """  # noqa: E501
    from shark_bayes.advice import projection
    from shark_bayes.advice.scenarios import Scenario

    given = {"f": f, "f_current": f_current, "f_msy": f_msy, "catch": catch}
    rules: list[dict[str, Any]] = [
        {key: read_schedule(text, f"--{key.replace('_', '-')}")}
        for key, texts in given.items()
        for text in texts or []
    ]
    if hockey_stick is not None:
        stick = tuple(read_number(text, "--hockey-stick") for text in hockey_stick.split(","))
        rules += [{}] * (not (f or f_current or f_msy))
        rules = [rule if "catch" in rule else rule | {"hockey_stick": stick} for rule in rules]
    assumptions = _assumptions(context)
    source = read_fitted(file)
    names = [name for fleet in source.stock.fleets for name in (fleet.name, fleet.label)]
    by_fleet: dict[str, Any] = {
        "fleet_effort": read_by_fleet(fleet_effort, "--fleet-effort", names),
        "fleet_catch": read_by_fleet(fleet_catch, "--fleet-catch", names),
    }
    measures = "min_length", "max_length", "release", "release_survival"
    by_fleet |= {key: context.params[key] for key in measures} | {"applies_to": applies_to or ()}
    ordered = any(value not in (None, (), {}) for value in by_fleet.values())
    listed: list[Any] = [Scenario(**rule, **by_fleet) for rule in rules or [{}] * ordered]
    listed += [scenarios] if scenarios else []
    _show(
        projection.project(
            source,
            listed or None,
            years=years,
            p_star=p_star,
            abc_years=abc_years,
            min_sigma=min_sigma,
            kobe_years=read_years(kobe_years, "--kobe-years"),
            **assumptions,
        ),
        source,
        output,
        out,
    )


def rebuild(
    context: typer.Context,
    file: Fitted,
    probability: Annotated[
        float, typer.Option(help="The probability, at the deadline, of SSF at or above SSF_MSY.")
    ] = 0.7,
    horizon: Annotated[int, typer.Option(help="How many years to look ahead.")] = 200,
    clock_start: Annotated[
        int | None, typer.Option(help="The first of the ten years; by default as --rules has it.")
    ] = None,
    rules: Annotated[
        str,
        typer.Option(
            metavar="sedar21|ns1",
            help="Whose defaults: the clock starts after the fit, or (US National Standard 1) with the plan.",
        ),
    ] = "sedar21",
    shortest_probability: Annotated[
        float | None,
        typer.Option(help="Sets the rebuilding year; by default --probability, or 0.5 under ns1."),
    ] = None,
    longest: Annotated[
        str,
        typer.Option(
            metavar="generation|f75|double",
            help="Past ten years: add a generation, take the time at 0.75 F_MSY, or double the time.",
        ),
    ] = "generation",
    interim: shared.Interim = None,
    start: shared.Start = None,
    unit: shared.Unit = None,
    split: shared.Split = "effort",
    shared_with: shared.SharedWith = None,
    threshold: shared.Threshold = None,
    f_cap: shared.FCap = 2.0,
    recruitment_sd: shared.RecruitmentSd = None,
    recruitment_rho: shared.RecruitmentRho = None,
    implementation_sd: shared.ImplementationSd = 0.0,
    seed: shared.Seed = 1,
    output: OutputFormat = Format.table,
    out: shared.Out = None,
) -> None:
    """Find the rebuilding year, the deadline, and the largest catch and F that meet it."""
    from shark_bayes.advice import rebuilding

    assumptions = _assumptions(context)
    source = read_fitted(file)
    result = rebuilding.rebuild(
        source,
        probability=probability,
        horizon=horizon,
        clock_start=clock_start,
        rules=rules,
        shortest_probability=shortest_probability,
        longest=longest,
        **assumptions,
    )
    _show(result, source, output, out)


def _option(text: str, default: str | bool = False, metavar: str | None = None) -> Any:
    return typer.Option(help=text, show_default=default, metavar=metavar)


def mse(
    context: typer.Context,
    file: Fitted,
    procedures: Annotated[
        Path | None, _option("Procedures and settings; the options below override it.", metavar="FILE.toml")
    ] = None,
    replicates: Annotated[int | None, _option("How many futures to simulate.", "500")] = None,
    years: Annotated[int | None, _option("How long each runs.", "30, or two generations if longer")] = None,
    lag: Annotated[int | None, _option("The age in years of the newest data that a rule sees.", "2")] = None,
    interval: Annotated[int | None, _option("Years between changes of the TAC.", "3")] = None,
    max_change: Annotated[float | None, _option("The largest change of the TAC, as a share.", "0.3")] = None,
    managed: Annotated[
        list[str] | None, _option("A fleet that is managed; the others keep their effort.", "all", "FLEET")
    ] = None,
    index: Annotated[str | None, _option("The index that the rules follow.", "the best fitted")] = None,
    tune: Annotated[float | None, _option("Tune each rule to this P(green), such as 0.6.")] = None,
    robustness: Annotated[bool, typer.Option("--robustness", help="Also run the robustness trials.")] = False,
    unit: shared.Unit = None,
    seed: Annotated[int | None, _option("The same seed gives the same result.", "1")] = None,
    output: OutputFormat = Format.table,
    out: Annotated[Path | None, _option("Also write a page, CSV and JSON to DIR/mse.", metavar="DIR")] = None,
) -> None:
    """Test management procedures in closed loop, with a posterior as the operating model."""
    from shark_bayes.closed_loop import evaluation

    if out is not None:
        ensure_folder(out / "mse")
    names = "replicates", "years", "lag", "interval", "max_change", "index", "tune", "unit", "seed"
    given = {name: context.params[name] for name in names}
    given |= {"managed": managed or None, "robustness": robustness or None}
    source = read_fitted(file)
    settings = {name: value for name, value in given.items() if value is not None}
    _show(evaluation.mse(source, procedures, **settings), source, output, out)
