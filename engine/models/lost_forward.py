"""What a lognormal vol that rises with the spot costs the forward."""

import math

import numpy as np

from engine.numerics.arrays import floats
from engine.numerics.factor_pde import Factor, Nodes, Periods, expectations

# From the grid's top, the rest of the way to infinity takes this share of the time.
_TIME_FROM_EDGE = 1e-3
_NODES, _STEPS, _STDEVS_BELOW = 400, 32, 5.0
_INSTANT = 1e9  # A rate of killing, per expiry.


@np.errstate(all="ignore")
def lost_share(
    start: float, drift: float, reversion: float, noise: float, rho: float, expiry: float
) -> float:
    """1 - E[S] / F to about a tenth of itself, if x = ln(vol) starts there and moves by
    (drift - reversion x) dt + noise dW, with rho > 0. NaN if the parameters overflow.

    With the spot as numeraire x gains the drift rho noise exp(x), and the loss is the chance that
    this has carried it to infinity (Sin 1998).
    """
    # The pull must also have overcome the noise and the reversion.
    pace = max(1.0 / expiry, noise * noise, reversion) / _TIME_FROM_EDGE
    top = max(float(np.log(pace) - np.log(rho * noise)), start + 1.0)
    fall = max((reversion * start - drift) * min(expiry, 1.0 / (reversion or 1e-300)), 0.0)
    depth = fall + _STDEVS_BELOW * noise * math.sqrt(expiry)
    if not math.isfinite(spacing := (top - start + depth) / _NODES):
        return math.nan
    below = math.ceil(depth / spacing) + 1
    levels = floats(start + spacing * (np.arange(_NODES + 3) - below))
    drifts = drift - reversion * levels + rho * noise * np.exp(levels)
    zeros, one = np.zeros(levels.size), np.ones(1, np.complex128)
    factor = Factor(
        levels=levels,
        start=below,
        # With less diffusion than this, the drift would make central differences oscillate.
        diffusions=np.maximum(0.5 * noise * noise, 0.5 * spacing * np.abs(drifts)),
        drifts=drifts,
        scaled_diffusions=zeros,
        tilts=zeros,
        variances=np.where(levels > top - 0.5, _INSTANT / expiry, 0.0),
    )
    periods = Periods(floats(expiry), floats(1.0), np.array([_STEPS]))
    kept = expectations(factor, periods, Nodes.plain(one, -one))[0, 0, 0].real
    return float(np.maximum(1.0 - kept, 0.0))  # Rounding can give -1e-13.
