"""SABR and exp-OU: models in which the logarithm of the volatility is Gaussian.

Both are dF = vol (F + shift)^beta dZ with ln(vol) = mean_log_vol(t) + noise * Y, where
dY = -reversion Y dt + dW. F is the forward to the option's own expiry.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from engine.diagnostics import Notice
from engine.market.conventions import VolConvention
from engine.models.base import Model, parameter
from engine.models.beta_sv import LOST_FORWARD
from engine.models.buehler import mean_decay
from engine.models.lost_forward import lost_share
from engine.numerics.arrays import Floats, floats
from engine.units import VOL, Unit

# Overnight FX smiles need about 10.
_VOL_OF_VOL = Unit(20.0, "as a decimal volatility of volatility", "in percent", 100.0)


@dataclass(frozen=True, kw_only=True)
class LognormalVolModel(Model):
    rho: float = parameter("Correlation of the forward with its volatility.", -1.0, 1.0)

    @property
    def elasticity(self) -> float:
        return 1.0

    @property
    def reversion(self) -> float:
        return 0.0

    @property
    def noise(self) -> float:
        raise NotImplementedError

    def mean_log_vol(self, times: Floats) -> Floats:
        raise NotImplementedError

    def started_at(self, vol: float) -> "LognormalVolModel":
        """The same dynamics from another instantaneous vol."""
        raise NotImplementedError

    def forward_loss(self, expiry: float) -> float:
        """1 - E[F_T] / F, roughly. It takes beta 1 and a positive rho to lose any."""
        if self.elasticity < 1.0 or not (self.rho * self.noise > 0.0 and expiry > 0.0):
            return 0.0
        with np.errstate(all="ignore"):
            start, later = self.mean_log_vol(floats([0.0, 1.0])).tolist()
        if start == -np.inf:  # No vol, now or ever.
            return 0.0
        drift = self.reversion * start + (later - start) / mean_decay(floats(self.reversion))[0]
        return lost_share(start, float(drift), self.reversion, self.noise, self.rho, expiry)

    def simulation_notices(self, longest_expiry: float) -> list[Notice]:
        if not (loss := self.forward_loss(longest_expiry)) > LOST_FORWARD:
            return []
        message = (
            f"The spot is not a martingale: at {longest_expiry:.4g} years its mean is below the "
            f"forward by about {loss:.2g} of it. Simulated calls struck from the forward up are "
            "expected payoffs, and lie that far below those of auto, which follow from puts."
        )
        return [Notice("forward_lost", message)]

    def factor_variance(self, times: ArrayLike) -> Floats:
        times = floats(times)
        return times * mean_decay(2.0 * self.reversion * times)

    def log_vol_covariance(self, first: Floats, second: Floats) -> Floats:
        decay = np.exp(-self.reversion * np.abs(first - second))
        return self.noise * self.noise * decay * self.factor_variance(np.minimum(first, second))


@dataclass(frozen=True, kw_only=True)
class Sabr(LognormalVolModel):
    """Hagan, Kumar, Lesniewski and Woodward (2002). Zero absorbs F + shift, unless beta is 0."""

    name = "sabr"
    alpha: float = parameter(
        "Today's volatility, in units of the forward to the power 1 - beta.", 0.0
    )
    beta: float = parameter(
        "Elasticity: 1 is lognormal; 0 is normal, with no floor; between them zero absorbs.",
        0.0,
        1.0,
    )
    nu: float = parameter("Lognormal volatility of alpha, a decimal.", 0.0, unit=_VOL_OF_VOL)
    shift: float = parameter(
        "Added to forwards and strikes, in their units. Black vols are then shifted too.",
        0.0,
        default=0.0,
    )

    @property
    def convention(self) -> VolConvention:  # type: ignore[override]
        return VolConvention.NORMAL if self.beta == 0.0 else VolConvention.BLACK

    @property
    def displacement(self) -> float:
        return self.shift

    @property
    def elasticity(self) -> float:
        return self.beta

    @property
    def noise(self) -> float:
        return self.nu

    def mean_log_vol(self, times: Floats) -> Floats:
        return floats(np.log(self.alpha) - 0.5 * self.nu * self.nu * times)

    def started_at(self, vol: float) -> "Sabr":
        return Sabr(**self.values() | {"alpha": vol})

    def spot_scale(self, spot: float) -> float:
        return spot + self.shift if self.beta else max(abs(spot), self.alpha)

    def notices(self) -> list[Notice]:
        return super().notices() + (VOL.check("alpha", self.alpha) if self.beta == 1.0 else [])

    def vega_direction(self) -> Mapping[str, float]:
        return {"alpha": 1.0}


@dataclass(frozen=True, kw_only=True)
class ExpOU(LognormalVolModel):
    """d ln(vol) = kappa (ln(long_run_vol) - ln(vol)) dt + vol_of_vol dW (McGhee 2011)."""

    name = "exp_ou"
    initial_vol: float = parameter("Today's volatility, a decimal.", 1e-6, unit=VOL)
    long_run_vol: float = parameter("The median to which it reverts, a decimal.", 1e-6, unit=VOL)
    kappa: float = parameter("Speed of reversion of the log volatility, per year.", 0.0)
    vol_of_vol: float = parameter("Volatility of the log volatility.", 0.0, unit=_VOL_OF_VOL)

    @property
    def reversion(self) -> float:
        return self.kappa

    @property
    def noise(self) -> float:
        return self.vol_of_vol

    def mean_log_vol(self, times: Floats) -> Floats:
        start, end = np.log([self.initial_vol, self.long_run_vol])
        return floats(end + (start - end) * np.exp(-self.kappa * times))

    def started_at(self, vol: float) -> "ExpOU":
        return ExpOU(**self.values() | {"initial_vol": vol})

    def vega_direction(self) -> Mapping[str, float]:
        return {"initial_vol": 1.0, "long_run_vol": 1.0}
