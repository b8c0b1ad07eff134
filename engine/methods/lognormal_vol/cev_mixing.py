"""Mixtures of CEV laws, for beta between 0 and 1: exact at rho = 0, and Islah's (2009) otherwise.

Given the volatility's path, (F^(1 - beta) / (1 - beta))^2 is taken to be a squared Bessel process
whose start has been moved by the correlated shock. Its distribution function is integrated in the
strike: putting Islah's dimension into the CEV call formula instead is wrong by up to 264 bp.
"""

import math

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import chndtr, ndtr

from engine.methods.lognormal_vol.coordinates import Axis
from engine.methods.lognormal_vol.exact_law import VolNodes
from engine.methods.lognormal_vol.slices import Terms
from engine.models.lognormal_vol import Sabr
from engine.numerics.arrays import Floats, floats

_LEVELS = 81  # On each side of the forward.
# From this noncentrality plus degrees, Sankaran's (1963) cube-root normal is good to 1e-6, while
# the exact series grows ever slower.
_NEARLY_NORMAL = 2e3
_MOST_NODES = 20_000  # More would take gigabytes, and only absurd parameters ask for them.
_LARGEST_CORRELATION = 1.0 - 1e-12  # The dimension is infinite at 1.


def cev_values(model: Sabr, terms: Terms, nodes: VolNodes) -> tuple[Floats, float, float]:
    """A strip's rows, all from puts; the mass at zero; and the share of the forward lost."""
    if nodes.weights.size > _MOST_NODES:
        raise OverflowError
    axis = Axis.of(model, terms.expiry, terms.forward)
    low, high = axis.reaches()
    depths = np.append(np.linspace(-low, 0.0, _LEVELS)[:-1], np.linspace(0.0, high, _LEVELS))
    levels = axis.levels(depths)
    beyond = _survival(model, terms, nodes, np.append(levels, 0.0))
    if not (np.isfinite(beyond).all() and (np.diff(depths) > 0.0).all()):
        raise OverflowError
    absorbed, beyond = max(1.0 - beyond[-1], 0.0), beyond[:-1]
    slopes = axis.slopes(depths)
    under, over = (
        CubicSpline(depths, each * slopes).antiderivative()
        for each in (1.0 - absorbed - beyond, beyond)
    )
    at_the_money = float(under(0.0)) + absorbed * terms.forward
    mean = terms.forward - at_the_money + float(over(high) - over(0.0))
    strikes = terms.strikes
    at = np.clip(axis.depths(strikes), -low, high)
    calls = at_the_money - (over(at) - over(0.0))
    chances, puts = CubicSpline(depths, beyond), strikes < terms.forward
    rows = [
        np.where(puts, under(at) + absorbed * strikes, calls),
        puts - chances(at),
        -chances(at, 1) / axis.slopes(at),
    ]
    return floats(rows), absorbed, 1.0 - mean / terms.forward


def _survival(model: Sabr, terms: Terms, nodes: VolNodes, levels: Floats) -> Floats:
    power, scale = 1.0 - model.beta, model.alpha * math.sqrt(terms.expiry)
    across = 1.0 - min(model.rho**2, _LARGEST_CORRELATION)
    degrees = 2.0 - (1.0 - 2.0 * model.beta - (1.0 - across) * power) / (power * across)
    starts = np.maximum(terms.forward**power / power + model.rho * scale * nodes.shocks, 0.0)
    clocks = across * scale * scale * nodes.variances
    centres = (levels[:, None] ** power / power) ** 2 / clocks
    points = np.broadcast_to(starts * starts / clocks, centres.shape)
    return floats(_noncentral_cdf(points, degrees, centres) @ nodes.weights)


def _noncentral_cdf(points: Floats, degrees: float, centres: Floats) -> Floats:
    mean, spread = degrees + centres, degrees + 2.0 * centres
    h = 1.0 - 2.0 / 3.0 * (mean / spread) * ((degrees + 3.0 * centres) / spread)
    p, m = spread / mean / mean, (h - 1.0) * (1.0 - 3.0 * h)
    middle = 1.0 + h * p * (h - 1.0 - 0.5 * (2.0 - h) * m * p)
    scores = ((points / mean) ** h - middle) / (h * np.sqrt(2.0 * p) * (1.0 + 0.5 * m * p))
    chances, exact = ndtr(scores), (mean < _NEARLY_NORMAL) & (np.abs(scores) < 12.0)
    chances[exact] = chndtr(points[exact], degrees, centres[exact])
    return floats(chances)
