"""Putting a run's estimates in place of the control file's starting values.

Labels differ between releases of Stock Synthesis, but the order of the parameters is always that of the
control file. So labels only sort the parameters into groups, within which they are matched by position.
"""

import math
import re

from shark_bayes.errors import refuse
from shark_bayes.importers.ss3.control import Control
from shark_bayes.importers.ss3.data import Data
from shark_bayes.importers.ss3.parameters import NO_PRIOR, Parameter
from shark_bayes.importers.ss3.results import Estimate, Results

_BLOCK = re.compile(r"_BLK\d+[a-z]+_-?\d+$")
_TREND = re.compile(r"_Trend(Final|Infl|Width)\w*$")
#: Parameters that the imported stock has no use for, or that are not lines of the control file.
_OTHERS = re.compile(
    r"(_ENV_(mult|add|add_constr|offset|lgst_slope)|_dev_se|_dev_autocorr|_DEV[A-Za-z_]+_\d+|_seas_\d+)$"
    r"|_ARDEV_y|^(Early_|Main_|Late_|ForeRecr_|Impl_err_|RecrDev_|F_fleet_|TG_|sigmasel_|rho_)"
)
_GROUPS = {"SR_": "recruitment", "InitF": "initial F", "LnQ_": "catchability", "Q_": "catchability"}
_SPLINES = (27, 42)


def _grouped(results: Results) -> dict[str, list[Estimate]]:
    groups: dict[str, list[Estimate]] = {}
    for each in results.parameters:
        if each.label.startswith("InitF") or not _OTHERS.search(each.label):
            unmarked = "selectivity" if "recruitment" in groups else "biology"
            group = next((name for start, name in _GROUPS.items() if each.label.startswith(start)), unmarked)
            groups.setdefault(group, []).append(each)
    return groups


def _control_lines(control: Control) -> dict[str, list[Parameter]]:
    recruitment = control.recruitment
    return {
        "biology": control.biology.in_order,
        "recruitment": [
            recruitment.log_r0,
            *recruitment.shape,
            recruitment.sd,
            recruitment.regime,
            recruitment.rho,
        ],
        "initial F": control.fishing.initial_lines,
        "catchability": [
            line
            for each in control.catchability.values()
            for line in (each.q, *each.link_lines, each.extra_sd)
            if line
        ],
        "selectivity": control.selectivity_lines,
    }


def _generated(base: Parameter, estimate: Estimate) -> Parameter:
    """A line that the control file leaves to Stock Synthesis to generate."""
    return Parameter(base.low, base.high, estimate.value, 0, 0, NO_PRIOR, 1 if estimate.estimated else -1)


def _paired(
    results: Results, group: str, lines: list[Parameter], estimates: list[Estimate]
) -> list[tuple[Parameter, Estimate]]:
    blocks = [each for each in estimates if _BLOCK.search(each.label)]
    trends = [each for each in estimates if _TREND.search(each.label)]
    bases = [each for each in estimates if not (_BLOCK.search(each.label) or _TREND.search(each.label))]
    counts = {
        "parameters": (len(bases), len(lines)),
        "time blocks": (len(blocks), sum(len(line.blocks) for line in lines)),
        "trend parameters": (len(trends), sum(len(line.trend) for line in lines)),
    }
    for what, (found, wanted) in counts.items():
        if found != wanted:
            cause = f"These results have {found} {what} of {group}, but the control file has {wanted}."
            raise refuse(results.path, "", cause, "Give the results of a run of these same files.")
    pairs = list(zip(lines, bases, strict=True))
    for line in lines:
        for span, block in line.blocks.items():
            estimate = blocks.pop(0)
            line.blocks[span] = block = block or _generated(line, estimate)
            pairs.append((block, estimate))
        for place, term in enumerate(line.trend):
            estimate = trends.pop(0)
            line.trend[place] = term = term or _generated(line, estimate)
            pairs.append((term, estimate))
    return pairs


def _set_by_the_run(control: Control) -> set[int]:
    """The ids of lines that are not estimated, but whose values Stock Synthesis works out."""
    lines = [each.q for each in control.catchability.values() if each.floats]
    for pattern in (*control.by_length.values(), *control.by_age.values()):
        own = (pattern.shape or [])[2 * (pattern.number == 42) :]
        if pattern.number in _SPLINES and own and own[0].value % 10:
            lines += own[1:]
        for asymptote in (line for line in pattern.retention[2:3] if line.low >= 0):
            lines += [asymptote, *filter(None, asymptote.blocks.values())]
    return set(map(id, lines))


def take_estimates(control: Control, results: Results, data: Data) -> list[str]:
    """Changes the control's values. Returns the fixed parameters on which the two files disagree."""
    if results.by_year("SSB", data.years).size < 2:
        cause = f"These results have no spawning output for {data.years[0]}-{data.years[-1]}."
        raise refuse(results.path, "", cause, "Give the results of a run of these same files.")
    groups = _grouped(results)
    worked_out = _set_by_the_run(control)
    disagreeing = []
    for group, lines in _control_lines(control).items():
        for line, estimate in _paired(results, group, lines, groups.get(group, [])):
            if math.isnan(estimate.value):
                cause = f"{estimate.label} is not a number, so the run failed."
                raise refuse(results.path, "", cause, "Give the results of a run that converged.")
            if line.phase >= 0 or id(line) in worked_out:
                line.value = estimate.value
            elif "Spline_Code" in estimate.label:
                line.value -= line.value % 10  # its knots are now known
            elif not math.isclose(line.value, estimate.value, rel_tol=1e-3, abs_tol=1e-9):
                disagreeing.append(f"{estimate.label} ({line.value:g} against {estimate.value:g})")
    # Later releases read an asymptote with positive bounds as a proportion, but all report its logit.
    for pattern in (*control.by_length.values(), *control.by_age.values()):
        for asymptote in pattern.retention[2:3]:
            asymptote.low = -10 if asymptote.low >= 0 else asymptote.low
    return disagreeing
