"""Scans a surface for static arbitrage, on a grid of strikes and times."""

import math
from dataclasses import dataclass

import numpy as np

from engine.diagnostics import Notice
from engine.market.arbitrage import ArbitrageKind
from engine.models.surfaces.base import Surface
from engine.numerics.arrays import Floats

# Far enough that a wing steeper than Lee's (2004) bound shows as a negative density.
_FURTHEST_LOG_STRIKE = 100.0
_THOROUGH_STRIKES, _QUICK_STRIKES = 4001, 201
_POINTS_AT_ONCE = 4096  # A usual quick check in one pass, in arrays that stay in the cache.
_BETWEEN_SLICES = (0.25, 0.5, 0.75)
_BEYOND_SLICES = (1.5, 3.0)  # As multiples of the last expiry.
_ROUNDING = 1e-10


@dataclass(frozen=True)
class SurfaceArbitrage:
    """A range of log-strikes in which g, or the slope of total variance in time, is negative."""

    kind: ArbitrageKind
    expiry: float
    from_log_strike: float
    to_log_strike: float
    worst_log_strike: float
    worst_value: float


def surface_arbitrages(surface: Surface, *, thorough: bool = True) -> list[SurfaceArbitrage]:
    """At the slices and, if `thorough`, between and beyond them on a finer grid of strikes."""
    slices = surface.expiries
    gaps = np.diff(slices, prepend=0.0)
    others = [
        *(slices - share * gaps for share in _BETWEEN_SLICES),
        slices[-1] * np.array(_BEYOND_SLICES),
    ]
    times = np.unique(np.concatenate([slices, *others])) if thorough else slices
    count, found = _THOROUGH_STRIKES if thorough else _QUICK_STRIKES, []
    with np.errstate(all="ignore"):
        stdevs = np.sqrt(surface.shape(times, np.zeros(times.size)).variance)
        usable = np.flatnonzero((stdevs > 0.0) & (stdevs < math.inf))
        for first in range(0, usable.size, at_once := _POINTS_AT_ONCE // count):
            rows = usable[first : first + at_once]
            reaches = np.arcsinh(_FURTHEST_LOG_STRIKE / stdevs[rows, None])
            log_strikes = stdevs[rows, None] * np.sinh(reaches * np.linspace(-1.0, 1.0, count))
            found += _search(surface, times[rows], log_strikes)
    return found


def _search(surface: Surface, times: Floats, log_strikes: Floats) -> list[SurfaceArbitrage]:
    """Over a row of log-strikes for each time."""
    shape = surface.shape(times.repeat(log_strikes.shape[1]), log_strikes.ravel())
    butterflies, calendars = (
        each.reshape(times.size, -1) for each in (shape.butterfly, shape.calendar)
    )
    found = []
    for row in np.flatnonzero((np.fmin(butterflies, calendars) < -_ROUNDING).any(axis=1)):
        time = float(times[row])
        found += _negative_runs(ArbitrageKind.BUTTERFLY, time, log_strikes[row], butterflies[row])
        if time in surface.expiries:  # The slope in time looks back over the whole gap.
            found += _negative_runs(ArbitrageKind.CALENDAR, time, log_strikes[row], calendars[row])
    return found


def _negative_runs(
    kind: ArbitrageKind, expiry: float, log_strikes: Floats, values: Floats
) -> list[SurfaceArbitrage]:
    edges = np.flatnonzero(np.diff(values < -_ROUNDING, prepend=False, append=False))
    runs = []
    for first, stop in edges.reshape(-1, 2):
        worst = first + np.argmin(values[first:stop])
        low, high, middle = log_strikes[[first, stop - 1, worst]].tolist()
        runs.append(SurfaceArbitrage(kind, expiry, low, high, middle, float(values[worst])))
    return runs


def arbitrage_notices(surface: Surface) -> list[Notice]:
    if not (found := surface_arbitrages(surface, thorough=False)):
        return []
    nearest = min(found, key=lambda run: max(run.from_log_strike, -run.to_log_strike, 0.0))
    message = (
        f"The surface has arbitrage in {len(found)} places. Nearest the money: {nearest.kind} at "
        f"expiry {nearest.expiry:.4g}, log-strikes {nearest.from_log_strike:.3g} to "
        f"{nearest.to_log_strike:.3g}. /v1/arbitrage lists them all."
    )
    return [Notice("surface_arbitrage", message)]
