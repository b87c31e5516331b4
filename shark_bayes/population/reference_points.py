"""When the reference points exist."""

from typing import Any

import numpy as np

from shark_bayes.compiled.jit import Floats
from shark_bayes.population.life_history import survivorship
from shark_bayes.population.structure import Rates, Structure
from shark_bayes.population.survival import EXACT_PULSE
from shark_bayes.population.yields import equilibrium, f_at_msy

#: A yield curve has a peak only if the hardest fishing yields less than this share of the greatest yield.
PEAKED = 0.99
#: A proxy counts as reached if the search ends this near to its spawning potential ratio.
_REACHED = 1e-4


def hardest_f(mix: Any, months: Any) -> Any:
    """Each fleet's f, in the proportions ``mix``, where the search for the reference points ends."""
    return mix * EXACT_PULSE / (mix / months).max(axis=-1, keepdims=True)


def has_peak(greatest_yield: Any, hardest_yield: Any) -> Any:
    return hardest_yield < PEAKED * greatest_yield


def sustains(alpha: Any, spr: Any) -> Any:
    """Whether a stock replaces itself, which under either recruitment curve needs alpha × SPR > 1."""
    return alpha * spr > 1


def proxy_exists(proxy: Any, spr_found: Any, alpha: Any) -> Any:
    return (abs(spr_found - proxy) < _REACHED) & sustains(alpha, proxy) & sustains(alpha, spr_found)


def least_spr(structure: Structure, rates: Rates, mix: Floats) -> Floats:
    """By draw, an upper bound on the SPR under the hardest fishing; exact if pups are born in January.

    It needs no compiled code. A stock that cannot sustain this SPR dies out, so its yield has a peak.
    """
    pulse = hardest_f(mix, structure.months) / structure.months
    selectivity = rates.selectivity[:, structure.gear[-1]]
    fishing = -(structure.months[:, None] * np.log1p(-pulse[..., None] * selectivity)).sum(axis=1)
    females = slice(rates.m.shape[-1] // structure.recruit_share.size)
    pups = rates.fecundity * np.exp(-rates.m * structure.spawning[0] / 12)
    per_recruit = structure.recruit_share[0] * survivorship((rates.m + fishing)[:, females])
    return (per_recruit * pups[:, females]).sum(axis=-1)


def rough_vulnerable(structure: Structure, rates: Rates) -> Floats:
    """In proportion to what each fleet can reach in an unfished January, for one draw. It compiles nothing.

    V[k] = Σ_a c[k, a] l(a), where c is what the fleet lands from one fish and l is survivorship.
    """
    m_by_sex = rates.m.reshape(structure.recruit_share.size, -1)
    return rates.landed[0, structure.gear[-1]] @ survivorship(m_by_sex).ravel()


def exists(structure: Structure, rates: Rates, mix: Floats, proxy: float) -> bool:
    """For one draw: whether fishing can reach the proxy's SPR or, if that is 0, the yield has a peak."""
    least = least_spr(structure, rates, mix[None])
    if least < proxy if proxy else not sustains(rates.alpha, least):
        return True
    hardest = equilibrium((structure, rates), hardest_f(mix, structure.months))
    if proxy:
        return bool(hardest.spr[0, 0] <= proxy)
    at_msy = equilibrium((structure, rates), f_at_msy((structure, rates), mix))
    return bool(has_peak(at_msy.catch.sum(), hardest.catch.sum()))
