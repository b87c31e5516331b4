"""What a Stock Synthesis model has that its import does not. What can move the status is warned of."""

from collections.abc import Iterator, Sequence
from typing import Any

from shark_bayes.importers.ss3.control import BALLPARK, Control
from shark_bayes.importers.ss3.control_biology import FEMALE
from shark_bayes.importers.ss3.curves import ERAS
from shark_bayes.importers.ss3.data import BYCATCH, PREDATOR
from shark_bayes.importers.ss3.importing import Importing, listed
from shark_bayes.importers.ss3.parameters import Parameter
from shark_bayes.importers.ss3.samples import Compositions
from shark_bayes.stock.resolved import DIFFERENCES, FITTED_DIFFERENTLY, LEFT_OUT

#: A curve of ours that lies further than this from theirs can move the status.
CURVE_TOLERANCE = 0.1
LINKED_REGIME = "an environmental link or yearly deviations in its recruitment regime"
_SUBJECTS = {"m": "M", "weight": "weight", "maturity": "maturity", "eggs": "fecundity"}
_BIOLOGY = {*_SUBJECTS.values(), "growth"}


def _lacking(job: Importing, features: list[tuple[Any, str, str]]) -> Iterator[str]:
    """Each is whether the model has it, its name if it can move the status, and any sentence to print."""
    for present, name, sentence in features:
        if present and name:
            job.left_out.append(name)
        if present and sentence:
            yield sentence


def _of_data(job: Importing) -> Iterator[str]:
    data = job.data
    samples = job.data.samples
    sampled: dict[str, Sequence[Compositions | None]] = {
        "Compositions, which need the control file,": []
        if job.control
        else [samples.lengths, samples.ages, *samples.sizes],
        "Sizes at age": [samples.size_at_age],
        "Morph compositions": [samples.morphs],
    }
    tables = {name: [each.samples for each in given if each] for name, given in sampled.items()}
    discards = data.discards.points[~data.discards.points["fleet"].isin(job.discarding)]
    for name, frames in (tables | {"Mean body sizes": [data.mean_sizes], "Discard data": [discards]}).items():
        if whose := listed(
            job.names[n] for frame in frames for n in job.names if (frame["fleet"] == n).any()
        ):
            yield f"{name} of {whose}: what they say of stock size and recruitment is lost."
            job.fitted_differently.append(name.split(",")[0].lower())
    kinds = {fleet.kind for number, fleet in data.fleets.items() if number not in job.discarding}
    unread = f"The data file's compositions, which could not all be read ({samples.unread})"
    pooled = f"Areas: the {data.areas} are pooled, so each fleet and index sees the whole stock."
    one_sex = "Sexes: one is modelled, so males grow, die and are caught as females do."
    features = [
        (samples.unread, "compositions that could not be read", unread),
        (samples.has_tags, "tags", "Tags."),
        (job.first_age, "", "Age 0: the model starts at age 1, and every other age keeps its number."),
        (data.sexes > 1 and not job.control, "", one_sex),
        (data.areas > 1, "areas", pooled),
        (data.seasons.size > 1, "", f"Seasons: the catches of the {data.seasons.size} are summed by year."),
        (BYCATCH in kinds, "bycatch", ""),
        (PREDATOR in kinds, "predators", ""),
        (job.starts_fished and not job.control, "a fished start", ""),
    ]
    yield from _lacking(job, features)


def _deviates(job: Importing, fleet: int) -> bool:
    patterns = job.selectivity.sources(fleet) if job.selectivity else []
    return any(
        pattern.deviations
        or any(
            line.environment or (line.deviation_link and id(line) not in job.deviating)
            for line in pattern.lines
        )
        for pattern in patterns
    )


def _of_selectivity(job: Importing) -> Iterator[str]:
    for fleet in sorted(job.selecting):
        patterns = job.selectivity.sources(fleet) if job.selectivity else []
        lines = [line for pattern in patterns for line in pattern.lines]
        if any(line.design < 0 for line in lines):
            job.note(
                fleet, f"The smoothness of the trends in the selectivity of {{}}: each is {ERAS} blocks."
            )
        if _deviates(job, fleet):
            job.note(fleet, "Yearly deviations or environmental links in the selectivity of {}: each is 0.")
            job.left_out.append("yearly changes in selectivity")
    yield from (text.format(listed(names)) for text, names in job.notes.items())
    if gaps := listed(f"{name} ({gap:.2f})" for name, gap in job.gaps.items()):
        yield f"The exact shapes of some curves. At the file's values, ours differ by as much as: {gaps}."


def _varying(control: Control) -> Iterator[tuple[str, Parameter]]:
    biology = control.biology
    recruitment = control.recruitment
    for lines in biology.lines.values():
        yield from ((_SUBJECTS.get(name.split("_")[0], "growth"), line) for name, line in lines.items())
    yield from (("cohort growth or movement", line) for line in biology.other)
    yield from (
        ("the distribution of recruits", line) for line in biology.distribution + biology.female_shares
    )
    yield from (("the spawner-recruit function", line) for line in (recruitment.log_r0, *recruitment.shape))


def _held(job: Importing, subject: str, line: Parameter) -> list[str]:
    """The ways in which a line varies that do not carry over."""
    life = job.draft.sections["life_history"]
    followed = "yearly_weight" in life and subject in _BIOLOGY - {"M"} - {
        "growth" if "length" in life else ""
    }
    return [way for way in line.variation if not (followed and way in ("time blocks", "a trend"))]


def _of_control(job: Importing, control: Control) -> Iterator[str]:
    biology = control.biology
    recruitment = control.recruitment
    lines = list(_varying(control))
    if varying := listed(
        f"{subject} ({listed(ways)})" for subject, line in lines if (ways := _held(job, subject, line))
    ):
        yield f"Changes in time of {varying}: each keeps its first or base value."
    for subject, line in lines:
        if _held(job, subject, line):
            job.left_out.append(
                "changes in biology over time" if subject in _BIOLOGY else f"changes in {subject}"
            )
    if control.weights and (own := control.weights.differ(sorted(job.selecting), job.data.years)):
        whose = listed(job.names[fleet] for fleet in own)
        yield f"The weights that wtatage.ss gives {whose}: every series has the stock's mid-year weights."
        job.left_out.append("weights by fleet")
    for fleet, line in biology.catch_multipliers.items():
        if line.environment or line.deviation_link:
            yield f"Deviations or links in the catch multiplier of {job.names[fleet]}: each is 0."
            job.left_out.append("changes in a catch multiplier")
    scaled = biology.lines[FEMALE, 0]["m_0"] if "m_multiplier" in job.draft.sections["life_history"] else None
    held = [
        "the ratios of M between sexes or ages" if subject == "M" and scaled else subject
        for subject, line in lines
        if subject in _BIOLOGY and line is not scaled and line.ever_estimated
    ]
    if held:
        yield f"The uncertainty in {listed(held)}, estimated there but fixed here: intervals are narrower."
        job.fitted_differently += [f"estimation of {subject}" for subject in held]
    late = any(
        place.age > 1 or (place.age == 0 and place.month < job.data.spawning_month)
        for place in biology.settlements
    )
    females = len(job.population.females) if job.population else 1
    averaged = f"Growth patterns and settlement times: the {females} are averaged at each age."
    seasonal = "Seasonal effects on growth and weight: the base values hold all year."
    linked = recruitment.regime.environment or recruitment.regime.deviation_link
    features = [
        (females > 1, "", averaged),
        (late, "", "The delay before settlement: recruits are age 1 in the January after spawning."),
        (biology.platoons.size > 1, "platoons", "Platoons: fishing does not thin out the fast growers."),
        (biology.seasonal, "seasonal growth or weight", seasonal),
        (biology.hermaphrodite, "sex change", ""),
        (linked, LINKED_REGIME, "Deviations or links in the recruitment regime: each is 0."),
        (recruitment.deviations.cycle, "a cycle in recruitment", "The cycle in recruitment."),
        (_has_ballpark(job, control), "", "The ballpark F, which holds stock size to a guess."),
        ((control.fishing.details[:, 4] > 0).any(), "", "Catch SEs that the detailed Fs override."),
        (job.taking_pups, "catches of age 0", ""),
        (max(job.gaps.values(), default=0) > CURVE_TOLERANCE, "other shapes of selectivity curve", ""),
    ]
    yield from _lacking(job, features)


def _has_ballpark(job: Importing, control: Control) -> bool:
    return control.fishing.has_ballpark and job.weight(BALLPARK) > 0


def _of_estimation(job: Importing, control: Control) -> Iterator[str]:
    deviations = control.recruitment.deviations
    sorting = [
        line
        for pattern in (*control.by_length.values(), *control.by_age.values())
        for line in (*pattern.retention, *pattern.mortality)
    ]
    features = {
        "estimation of sigmaR": deviations.estimated and control.recruitment.sd.estimated,
        "estimation of retention": any(line.ever_estimated for line in sorting),
        "a ballpark F": _has_ballpark(job, control),
    }
    yield from filter(features.get, features)


def _to_confirm(job: Importing, control: Control) -> Iterator[str]:
    if job.taking_pups:
        yield (
            "That these can do without age 0, given with its share in an unfished stock, since here all "
            f"their fish are 1 or older: {listed(job.taking_pups)}."
        )
    if predators := listed(job.names[n] for n, fleet in job.data.fleets.items() if fleet.kind == PREDATOR):
        yield f"Predation by {predators}, added to M: without it M is too low."
    if control.biology.hermaphrodite:
        yield "That sex change can be ignored: the share of females is the same at every age here."
    if control.biology.m_type == 6 and control.biology.m_ages[1] > job.data.max_age:
        yield "M at age: it is scaled as if the ages past the plus group had the plus group's M."
    if job.results is None:
        yield "That the control file's INIT values are the estimates, as in control.ss_new."


def list_differences(job: Importing) -> None:
    job.draft.dropped += _of_data(job)
    if job.control:
        job.draft.dropped += [*_of_selectivity(job), *_of_control(job, job.control)]
        job.draft.needed += _to_confirm(job, job.control)
        job.fitted_differently[:0] = _of_estimation(job, job.control)


def _in_words(features: list[str]) -> str:
    distinct = list(dict.fromkeys(features))
    return " and ".join(filter(None, [", ".join(distinct[:-1]), *distinct[-1:]]))


def record_differences(job: Importing) -> None:
    """Writes them to [assumed], once the check has added any that it found."""
    assumed = job.draft.sections["assumed"]
    if job.left_out:
        assumed[LEFT_OUT] = (
            f"The imported model had {_in_words(job.left_out)}, which this one lacks. The status may lie far "
            "from that model's, and the intervals do not allow for it."
        )
    if job.fitted_differently:
        assumed[FITTED_DIFFERENTLY] = (
            f"The imported model was fitted with {_in_words(job.fitted_differently)}, and this one is "
            "not. That can move the status."
        )
    if theirs_alone := _in_words([*job.left_out, *job.fitted_differently]):
        job.draft.dropped.append(f"These can move the status, so every result warns of them: {theirs_alone}.")
    if job.results:
        sentences = {
            f"Only the Stock Synthesis model has {theirs_alone}.": theirs_alone,
            "Its result is a mode and ours is a posterior, with default priors in place of vague ones.": True,
            "It corrects recruitment for bias on a ramp, and we correct it fully in every year.": "deviations"
            in job.draft.sections["recruitment"],
        }
        assumed[DIFFERENCES] = " ".join(filter(sentences.get, sentences))
