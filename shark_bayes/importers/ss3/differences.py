"""The differences from the Stock Synthesis model that are shown beside every result."""

from collections.abc import Iterator

from shark_bayes.importers.ss3.control import Control
from shark_bayes.importers.ss3.data import BYCATCH, PREDATOR
from shark_bayes.importers.ss3.importing import Importing
from shark_bayes.stock.resolved import DIFFERENCES, FITTED_DIFFERENTLY, LEFT_OUT

#: A curve of ours that lies further than this from theirs can move the status.
CURVE_TOLERANCE = 0.1
_SUM_TO_ZERO = 1
REGIME = "a recruitment regime"
INITIAL_AGES = "deviations in the starting age structure"


def _of_data(job: Importing) -> Iterator[str]:
    data = job.data
    kinds = {fleet.kind for number, fleet in data.fleets.items() if number not in job.discarding}
    features = {
        "areas": data.areas > 1,
        "bycatch": BYCATCH in kinds,
        "predators": PREDATOR in kinds,
        "tags": data.samples.tag_releases is not None,
        "compositions that could not be read": data.samples.unread,
        "a fished start": job.starts_fished and not job.draft.sections["start"],
    }
    yield from filter(features.get, features)


def _years_before_ours(job: Importing, control: Control) -> int:
    """How much earlier their recruitment deviations begin than ours; 0 if they estimate none."""
    deviations = control.recruitment.deviations
    earliest = deviations.early_first if deviations.early_phase > 0 else deviations.first
    return job.first_year + 1 - job.first_age - earliest if deviations.estimated else 0


def _of_control(job: Importing, control: Control) -> Iterator[str]:
    recruitment = control.recruitment
    features = {
        "sex change": control.biology.hermaphrodite,
        REGIME: recruitment.regime.variation or recruitment.regime.value,
        "a cycle in recruitment": recruitment.deviations.cycle,
        INITIAL_AGES: _years_before_ours(job, control) > 0,
        "platoons": control.biology.platoons.size > 1,
        "seasonal growth or weight": control.biology.seasonal,
        "catches of age 0": job.taking_pups,
        "other shapes of selectivity curve": max(job.gaps.values(), default=0) > CURVE_TOLERANCE,
    }
    yield from filter(features.get, features)


def _of_estimation(job: Importing, control: Control) -> Iterator[str]:
    deviations = control.recruitment.deviations
    sorting = [
        line
        for pattern in (*control.by_length.values(), *control.by_age.values())
        for line in (*pattern.retention, *pattern.mortality)
    ]
    preset = deviations.method and not deviations.estimated and any(deviations.given.values())
    features = {
        "estimation of initial F": any(line.estimated for line in control.fishing.initial_lines),
        "no recruitment deviations in the early years": _years_before_ours(job, control) < -1,
        "recruitment deviations that sum to zero": deviations.method == _SUM_TO_ZERO and deviations.phase > 0,
        "given recruitment deviations": preset,
        "estimation of sigmaR": deviations.estimated and control.recruitment.sd.estimated,
        "estimation of retention": any(line.ever_estimated for line in sorting),
        "a ballpark F": control.fishing.ballpark_year > 0,
    }
    yield from filter(features.get, features)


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


def list_differences(job: Importing) -> None:
    job.left_out[:0] = _of_data(job)
    if job.control:
        job.left_out += _of_control(job, job.control)
        job.fitted_differently[:0] = _of_estimation(job, job.control)
