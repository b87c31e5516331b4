"""Stationary AR(1) series with gaps."""

import math

from shark_bayes.compiled.jit import Floats, Ints, kernel


@kernel
def _link(rho: float, gap: int) -> tuple[float, float, float]:
    """Across a gap: the correlation, its slope in rho, and the innovation's sd for unit variance."""
    if gap == 0:
        return 0.0, 0.0, 1.0
    shorter = rho ** (gap - 1)
    return shorter * rho, gap * shorter, math.sqrt(1 - (shorter * rho) ** 2)


@kernel
def ar1_density(e: Floats, gaps: Ints, rho: float, df: float, e_bar: Floats) -> tuple[float, float]:
    """The log density of a series of unit scale, and the adjoint of rho; fills ``e_bar``.

    Innovations are Student-t with ``df`` degrees of freedom, or normal if that is 0.
    """
    count = gaps.size
    constant = -0.5 * math.log(2 * math.pi)
    if df > 0:
        constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - 0.5 * math.log(df * math.pi)
    total, rho_bar = count * constant, 0.0
    gap, phi, phi_rho, inverse, log_spread = 0, 0.0, 0.0, 1.0, 0.0
    for at in range(count):
        if gaps[at] != gap:
            gap = gaps[at]
            phi, phi_rho, spread = _link(rho, gap)
            inverse, log_spread = 1 / spread, math.log(spread) if phi != 0 else 0.0
        before = max(at - 1, 0)
        z = (e[at] - phi * e[before]) * inverse
        if df > 0:
            total -= (df + 1) / 2 * math.log1p(z * z / df) + log_spread
            z_bar = -(df + 1) * z / (df + z * z)
        else:
            total -= z * z / 2 + log_spread
            z_bar = -z
        e_bar[at] = z_bar * inverse
        e_bar[before] -= z_bar * inverse * phi
        rho_bar += phi_rho * inverse * ((z_bar * z + 1) * phi * inverse - z_bar * e[before])
    return total, rho_bar


@kernel
def ar1_states(z: Floats, gaps: Ints, rho: float, sd: float, out: Floats) -> float:
    """Fill ``out`` with the series whose standard innovations are ``z``; return their log density."""
    scale, state, squares = sd / math.sqrt(1 - rho * rho), 0.0, 0.0
    gap, phi, spread = 0, 0.0, 1.0
    for at in range(gaps.size):
        if gaps[at] != gap:
            gap = gaps[at]
            phi, _, spread = _link(rho, gap)
        state = out[at] = phi * state + scale * spread * z[at]
        squares += z[at] ** 2
    return -(squares + gaps.size * math.log(2 * math.pi)) / 2


@kernel
def ar1_states_adjoint(
    z: Floats, gaps: Ints, rho: float, sd: float, out: Floats, out_bar: Floats, z_bar: Floats
) -> tuple[float, float]:
    """Fill ``z_bar``, density included; return the adjoints of rho and sd."""
    scale, carried, rho_bar, log_scale_bar = sd / math.sqrt(1 - rho * rho), 0.0, 0.0, 0.0
    gap, phi, phi_rho, spread, spread_phi = 0, 0.0, 0.0, 1.0, 0.0
    for at in range(gaps.size - 1, -1, -1):
        if gaps[at] != gap:
            gap = gaps[at]
            phi, phi_rho, spread = _link(rho, gap)
            spread_phi = -phi / spread
        state_bar = out_bar[at] + carried
        z_bar[at] = state_bar * scale * spread - z[at]
        rho_bar += state_bar * phi_rho * (out[max(at - 1, 0)] + scale * z[at] * spread_phi)
        log_scale_bar += out_bar[at] * out[at]
        carried = state_bar * phi
    return rho_bar + log_scale_bar * rho / (1 - rho * rho), log_scale_bar / sd
