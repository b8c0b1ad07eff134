"""The union of all models, and the fields of a request about one."""

import typing
from typing import Annotated, Any, Literal

from pydantic import Field

import engine
from app.schemas.affine_models import (
    BachelierModel,
    BlackModel,
    HestonModel,
    MertonModel,
    SvjjModel,
    SvjModel,
)
from app.schemas.base import AsOf
from app.schemas.beta_sv import BetaSvModel
from app.schemas.local_stochastic_model import LocalStochasticModel
from app.schemas.lognormal_vol_models import ExpOuModel, SabrModel
from app.schemas.market import Market
from app.schemas.model_base import ModelSchema
from app.schemas.multi_asset_models import (
    MultiBetaSvModel,
    MultiLocalVolModel,
    MultiLognormalVolModel,
)
from app.schemas.one_day import OfOneDay
from app.schemas.projected_models import DisplacedHestonModel, FxHybridModel, SpreadHestonModel
from app.schemas.rate_models import CheyetteModel, ForwardLiborModel
from app.schemas.simulation import Simulation
from app.schemas.surface_models import LocalVolModel, SmoothSurfaceModel, SsviModel, SviModel
from app.schemas.two_factor_models import BergomiModel, DoubleCevModel, QuinticOuModel
from engine.models import base
from engine.pricing.table import METHODS
from engine.pricing.valuations import AUTO, DEFAULT_SIMULATION

_AnyModel = (
    BlackModel
    | BachelierModel
    | MertonModel
    | HestonModel
    | SvjModel
    | SvjjModel
    | SabrModel
    | ExpOuModel
    | BetaSvModel
    | DoubleCevModel
    | BergomiModel
    | QuinticOuModel
    | MultiBetaSvModel
    | MultiLognormalVolModel
    | MultiLocalVolModel
    | DisplacedHestonModel
    | SpreadHestonModel
    | FxHybridModel
    | CheyetteModel
    | ForwardLiborModel
    | SmoothSurfaceModel
    | SviModel
    | SsviModel
    | LocalStochasticModel
    | LocalVolModel
)
Model = Annotated[_AnyModel, Field(discriminator="type")]

MODEL_SCHEMAS: tuple[type[ModelSchema], ...] = typing.get_args(_AnyModel)
#: Loaded before the service is ready, and quick enough to price a few options on the event loop.
CORE_MODELS = (BlackModel, BachelierModel, MertonModel, HestonModel, SvjModel)

if typing.TYPE_CHECKING:
    Method = str
else:
    Method = Literal[(AUTO, *METHODS)]


def model_schema(model: base.Model) -> Any:
    """An engine model as the member of `Model` that it is."""
    return next(each for each in MODEL_SCHEMAS if each.engine_type is type(model)).from_engine(
        model
    )


class ModelInMarket(OfOneDay):
    model: Model
    """The model, as written by hand or as a fit returned it."""
    market: Market
    """The forwards and discounts that the model is relative to."""
    as_of: AsOf | None = None
    """The date that `expiry_date` counts from. By default the market's."""
    method: Method = AUTO
    """How to solve the model. `auto` never picks an approximation. See `GET /v1/models`."""
    simulation: Simulation | None = None
    """How to simulate, wherever the method is `monte_carlo`."""

    @property
    def today(self) -> AsOf | None:
        return self.as_of or self.market.as_of

    def to_engine(self) -> tuple[base.Model, engine.Market]:
        return self.model.to_engine(), self.market.to_engine(self.as_of)

    def options(self) -> engine.PricingOptions:
        return engine.PricingOptions(method=self.method, simulation=self._simulation())

    def _simulation(self) -> engine.Simulation:
        return self.simulation.to_engine() if self.simulation else DEFAULT_SIMULATION


class QuotedInVols(ModelInMarket):
    convention: engine.VolConvention | None = None
    """Whether implied vols are Black or normal. By default Black, unless the model is normal."""

    def options(self, greeks: frozenset[engine.Greek] = frozenset()) -> engine.PricingOptions:
        return engine.PricingOptions(
            method=self.method,
            greeks=greeks,
            convention=self.convention,
            simulation=self._simulation(),
        )
