"""Local-stochastic volatility: a stochastic factor, times a function of time and level.

    over Heston:   dS / S = leverage(t, S) sqrt(v) dW
    over exp-OU:   dS / S = leverage(t, S) vol dW
    over beta SV:  dS / S = leverage(t, S) (1 + Y) dW + jumps

Over beta SV the leverage takes the place of sigma, in Y's equation too (Sepp 2012). Over
exp-OU with no reversion, this is Dupire's (1996) unified theory with one lognormal factor.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from engine.diagnostics import InputError, Notice
from engine.market.forwards import Market
from engine.models.base import Model
from engine.models.beta_sv import BetaSV
from engine.models.heston import Heston
from engine.models.leverage import Leverage
from engine.models.local_vol import LocalVol
from engine.models.lognormal_vol import ExpOU

Base = Heston | ExpOU | BetaSV


@dataclass(frozen=True, kw_only=True)
class LocalStochastic(Model):
    """Heston, exp-OU or beta SV, with a leverage function that makes it reprice a surface."""

    name = "local_stochastic"
    base: Base
    leverage: Leverage

    def __post_init__(self) -> None:
        require_base(self.base)

    def in_market(self, market: Market) -> Self:
        return replace(self, leverage=self.leverage.in_market(market))

    def with_anchors_scaled(self, factors: Sequence[float]) -> Self:
        return self._over(self.leverage.local.with_anchors_scaled(factors))

    def aged(self, years: float) -> Self:
        return self._over(self.leverage.local.aged(years))

    @property
    def first_change(self) -> float:
        return self.leverage.local.first_change

    def _over(self, local: LocalVol) -> Self:
        return replace(self, leverage=replace(self.leverage, local=local))

    def vega_direction(self) -> Mapping[str, float]:
        return {}

    def notices(self) -> list[Notice]:
        return Model.notices(self.base) + self.leverage.local.notices()

    def notices_until(self, longest_expiry: float) -> list[Notice]:
        return self.notices() + self.leverage.notices(longest_expiry)


def require_base(base: Model) -> None:
    if type(base) not in (Heston, ExpOU, BetaSV):
        raise InputError(f"The base must be a heston, exp_ou or beta_sv model, not {base.name}.")


def starting_factor(base: Base) -> float:
    """What multiplies the leverage today."""
    if isinstance(base, ExpOU):
        return base.initial_vol
    return math.sqrt(base.v0) if isinstance(base, Heston) else 1.0 + base.y0


def mixed(base: Base, mixing: float) -> Base:
    """With every random move of the factor, and the spot's jumps, scaled by the mixing weight."""
    if not 0.0 <= mixing <= 1.0:
        raise InputError(f"mixing is {mixing:g}, but must be from 0 (local) to 1 (stochastic).")
    if not isinstance(base, BetaSV):
        return replace(base, vol_of_vol=mixing * base.vol_of_vol)
    return replace(
        base,
        beta=mixing * base.beta,
        vol_of_vol=mixing * base.vol_of_vol,
        jump_size=mixing * base.jump_size,
        vol_jump_size=mixing * base.vol_jump_size,
    )
