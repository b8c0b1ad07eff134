"""Refuses work that a slow method could not finish, before it starts.

Simulations, and a few solvers, count their own work. These figures are the measured seconds that
each distinct expiry costs, at easy parameters and rounded down.
"""

from collections.abc import Iterable
from typing import Any

from engine.instruments.base import Instrument
from engine.instruments.hurdle import Hurdle
from engine.instruments.vix import VixFuture, VixOption
from engine.models.base import Model
from engine.models.lognormal_vol import ExpOU
from engine.models.svjj import SVJJ
from engine.numerics.control import require_seconds

_BY_METHOD = {
    "affine": 5e-3,
    "cev_mixing": 3e-4,
    "conditional_integration": 1e-3,
    "conditional_integration_two_step": 2e-3,
    "converged": 2e-4,
    "pde": 2e-3,
    "projection_pde": 1e-2,
    "quadrature": 4e-4,
}
_VIX = VixFuture | VixOption
#: (method, model, instrument, seconds) where a method costs more than that. The first to fit holds.
_DEARER: tuple[tuple[str, type[Model], Any, float], ...] = (
    ("fourier", SVJJ, _VIX, 5e-2),
    ("fourier", Model, _VIX, 1e-3),
    ("fourier", ExpOU, Instrument, 3e-3),
    ("pde", Model, Hurdle, 0.1),
)


def require_affordable_expiries(
    model: Model, kind: type[Instrument], method: str, expiries: Iterable[float], greeks: int = 0
) -> None:
    """All these methods price again for each Greek."""
    if seconds := _seconds_per_expiry(model, kind, method):
        count = len(set(expiries))
        what = f"The method {method} at {count:,} expiries"
        require_seconds(seconds * count * (1 + greeks), what, "Ask for fewer, or fewer Greeks.")


def _seconds_per_expiry(model: Model, kind: type[Instrument], method: str) -> float:
    for name, models, kinds, seconds in _DEARER:
        if name == method and isinstance(model, models) and issubclass(kind, kinds):
            return seconds
    return _BY_METHOD.get(method, 0.0)
