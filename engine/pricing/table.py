"""Which method prices which instrument under which model. Dispatch, API and docs all read this."""

from dataclasses import dataclass

from engine.diagnostics import InputError
from engine.instruments.base import Instrument
from engine.instruments.correlation_swap import CorrelationSwap
from engine.instruments.exotic import Barrier, ForwardStart
from engine.instruments.hurdle import Hurdle
from engine.instruments.multi_asset import Basket, Spread
from engine.instruments.vanilla import Digital, European
from engine.instruments.variance import VarianceSwap
from engine.instruments.vix import VixFuture, VixOption
from engine.market.assets import MultiAssetMarket
from engine.market.forwards import Market
from engine.methods.beta_sv.fourier import beta_sv_values
from engine.methods.closed_form import closed_form_values
from engine.methods.forward_pde import forward_pde_values
from engine.methods.fourier.inverter import fourier_values
from engine.methods.local_stochastic.forward import forward_values
from engine.methods.lognormal_vol import methods as lognormal
from engine.methods.paths.schemes import SCHEMES
from engine.methods.paths.settings import Simulation
from engine.methods.strip import StripMethod
from engine.methods.surface import surface_values
from engine.models.base import Model
from engine.models.bergomi import Bergomi
from engine.models.beta_sv import BetaSV
from engine.models.black import Bachelier, Black
from engine.models.displaced_heston import DisplacedHeston
from engine.models.double_cev import DoubleCEV
from engine.models.fx_hybrid import FxHybrid
from engine.models.heston import Heston
from engine.models.jumps import SVJ, Merton
from engine.models.local_stochastic import LocalStochastic
from engine.models.local_vol import LocalVol
from engine.models.lognormal_vol import ExpOU, Sabr
from engine.models.multi_local_vol import MultiLocalVol
from engine.models.multi_lognormal_vol import MultiLognormalVol
from engine.models.quintic_ou import QuinticOU
from engine.models.rates import Cheyette, ForwardLibor
from engine.models.spread_heston import SpreadHeston
from engine.models.surfaces.smooth import SmoothSurface
from engine.models.surfaces.svi import SsviSurface, SviSurface
from engine.models.svjj import SVJJ
from engine.pricing import projected
from engine.pricing.beta_sv import BETA_BY_AFFINE, BETA_SWAPS
from engine.pricing.bumps import WIDE_BUMP, Bumped
from engine.pricing.correlation_swaps import EXPANSIONS
from engine.pricing.curve_swaps import CurveSwapPricer
from engine.pricing.local_stochastic import BY_BACKWARD_PDE, BarrierPricer
from engine.pricing.lognormal_vol import SlicePricer, price_hurdles
from engine.pricing.multi_asset import ASSET_PATHS
from engine.pricing.one_asset import PATHS
from engine.pricing.rates import RATE_OPTIONS, RATES_BY_PROJECTION, RATES_BY_SIMULATION
from engine.pricing.realized_variance import affine_variance_swaps
from engine.pricing.sabr_simulation import SabrPathPricer
from engine.pricing.simulated import PathPricer
from engine.pricing.valuations import AUTO, DEFAULT_SIMULATION, Pricer
from engine.pricing.vanilla import VanillaPricer
from engine.pricing.vix import VIX_BY_FOURIER, VIX_BY_PDE, VIX_BY_QUADRATURE, VIX_BY_SIMULATION


@dataclass(frozen=True)
class Capability:
    method: str
    models: tuple[type[Model], ...]  # Matched exactly: a subclass is another model.
    instruments: tuple[type[Instrument], ...]
    pricer: Pricer
    approximation: bool = False  # If so, `auto` never picks it.


_AFFINE = (Black, Merton, Heston, SVJ, SVJJ)
_VANILLAS = (European, Digital)
_VIX = (VixFuture, VixOption)
_TWO_FACTOR = (DoubleCEV, Bergomi, QuinticOU)
_LOGNORMAL_VOL = (Sabr, ExpOU)
#: These have `monte_carlo` rows of their own. Any other model in `SCHEMES` joins a shared one.
_OWN_PATH_PRICERS = (Sabr, DisplacedHeston, FxHybrid)
_STEPPED = tuple(
    each for each in SCHEMES if each.market_type is Market and each not in _OWN_PATH_PRICERS
)
_MULTI_ASSET = tuple(each for each in SCHEMES if each.market_type is MultiAssetMarket)
_LEVERED = (LocalStochastic,)
_RATES = (Cheyette, ForwardLibor)
#: A forward start's parity and implied vol need the forward between its dates to be known today.
_UNDER_RANDOM_RATES = tuple(each for each in PATHS.payoffs if each is not ForwardStart)


#: `auto` takes the first row that fits.
CAPABILITIES = (
    Capability("closed_form", (Black, Bachelier), _VANILLAS, VanillaPricer(closed_form_values)),
    Capability("fourier", _AFFINE, _VANILLAS, VanillaPricer(fourier_values)),
    Capability(
        "closed_form",
        (SmoothSurface, SviSurface, SsviSurface),
        _VANILLAS,
        VanillaPricer(surface_values),
    ),
    Capability("pde", (LocalVol,), _VANILLAS, Bumped(VanillaPricer(forward_pde_values), WIDE_BUMP)),
    Capability("closed_form", _AFFINE, (VarianceSwap,), Bumped(affine_variance_swaps)),
    Capability("closed_form", _TWO_FACTOR, (VarianceSwap,), CurveSwapPricer(PATHS)),
    Capability("pde", _LEVERED, _VANILLAS, Bumped(VanillaPricer(forward_values), WIDE_BUMP)),
    Capability("pde", _LEVERED, (Barrier,), BarrierPricer(PATHS)),
    Capability("backward_pde", _LEVERED, (*_VANILLAS, Barrier), BY_BACKWARD_PDE),
    Capability("fourier", (BetaSV,), _VANILLAS, VanillaPricer(beta_sv_values)),
    Capability("affine", (BetaSV,), _VANILLAS, BETA_BY_AFFINE, approximation=True),
    Capability("closed_form", (BetaSV,), (VarianceSwap,), BETA_SWAPS),
    Capability("converged", (Sabr,), _VANILLAS, SlicePricer(lognormal.CONVERGED)),
    Capability("fourier", (ExpOU,), _VANILLAS, SlicePricer(lognormal.FOURIER)),
    Capability("pde", _LOGNORMAL_VOL, _VANILLAS, SlicePricer(lognormal.PDE)),
    Capability("pde", _LOGNORMAL_VOL, (Hurdle,), price_hurdles),
    *(
        Capability(name, models, _VANILLAS, SlicePricer(method), approximation=True)
        for name, models, method in (
            ("hagan", (Sabr,), lognormal.HAGAN),
            ("hagan_normal", (Sabr,), lognormal.HAGAN_NORMAL),
            ("hagan_short_expiry", (Sabr,), lognormal.SHORT_EXPIRY),
            ("conditional_integration", _LOGNORMAL_VOL, lognormal.ONE_STEP),
            ("conditional_integration_two_step", (Sabr,), lognormal.TWO_STEP),
            ("cev_mixing", (Sabr,), lognormal.CEV_MIXING),
            ("variance_taylor", _LOGNORMAL_VOL, lognormal.TAYLOR),
            ("gram_charlier", _LOGNORMAL_VOL, lognormal.GRAM_CHARLIER),
        )
    ),
    Capability("monte_carlo", _STEPPED, tuple(PATHS.payoffs), PATHS),
    Capability("monte_carlo", (Sabr,), tuple(PATHS.payoffs), SabrPathPricer(PATHS.payoffs)),
    Capability("monte_carlo", _MULTI_ASSET, tuple(ASSET_PATHS.payoffs), ASSET_PATHS),
    *(
        Capability(name, (MultiLognormalVol,), (CorrelationSwap,), pricer, approximation=True)
        for name, pricer in EXPANSIONS.items()
    ),
    Capability("pde", (DisplacedHeston,), _VANILLAS, projected.DISPLACED_BY_PDE),
    Capability("monte_carlo", (DisplacedHeston,), _VANILLAS, projected.DISPLACED_BY_PATHS),
    Capability("monte_carlo", (FxHybrid,), _UNDER_RANDOM_RATES, PATHS),
    *(
        Capability(name, (model,), instruments, pricer, approximation=True)
        for name, model, instruments, pricer in (
            ("projection", DisplacedHeston, _VANILLAS, projected.DISPLACED_BY_PROJECTION),
            ("projection", FxHybrid, _VANILLAS, projected.FX_BY_PROJECTION),
            ("projection_pde", FxHybrid, _VANILLAS, projected.FX_BY_PROJECTED_PDE),
            ("projection", MultiLocalVol, (Basket, Spread), projected.BASKETS_BY_PROJECTION),
            ("projection", SpreadHeston, (Basket, Spread), projected.SPREADS_BY_PROJECTION),
        )
    ),
    Capability("monte_carlo", _RATES, RATE_OPTIONS, RATES_BY_SIMULATION),
    Capability("projection", _RATES, RATE_OPTIONS, RATES_BY_PROJECTION, approximation=True),
    Capability("fourier", _AFFINE, _VIX, VIX_BY_FOURIER),
    Capability("pde", (DoubleCEV,), _VIX, VIX_BY_PDE),
    Capability("quadrature", (Bergomi, QuinticOU), _VIX, VIX_BY_QUADRATURE),
    Capability("monte_carlo", _AFFINE + _TWO_FACTOR, _VIX, VIX_BY_SIMULATION),
)

MODELS = tuple(dict.fromkeys(model for row in CAPABILITIES for model in row.models))
METHODS = tuple(dict.fromkeys(row.method for row in CAPABILITIES))
_ROWS_BY_MODEL = {model: [row for row in CAPABILITIES if model in row.models] for model in MODELS}


def capabilities(model: type[Model], instrument: type[Instrument]) -> list[Capability]:
    return [row for row in _ROWS_BY_MODEL.get(model, ()) if instrument in row.instruments]


def find_capability(model: type[Model], instrument: type[Instrument], method: str) -> Capability:
    rows = capabilities(model, instrument)
    for row in rows:
        if row.method == method or (method == AUTO and not row.approximation):
            return row
    what = f"{instrument.name} instruments under the {model.name} model"
    if not rows:
        raise InputError(f"No method prices {what}.")
    offered = ", ".join(row.method for row in rows)
    raise InputError(f"The method {method} does not price {what}. Use one of: {offered}.")


def find_strip_method(
    model: type[Model], method: str = AUTO, simulation: Simulation = DEFAULT_SIMULATION
) -> tuple[str, StripMethod]:
    """The name and the function of the method that values whole strips for this model."""
    row = find_capability(model, European, method)
    pricer = row.pricer.pricer if isinstance(row.pricer, Bumped) else row.pricer
    if isinstance(pricer, PathPricer):
        return row.method, pricer.strip_method(simulation)
    if not isinstance(pricer, VanillaPricer):
        raise InputError(f"The method {row.method} prices single instruments, not smiles.")
    return row.method, pricer.method
