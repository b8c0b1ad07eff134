"""Which instruments of a batch cannot be priced as they stand."""

from collections.abc import Sequence

import numpy as np

from engine.diagnostics import Failure, Status
from engine.instruments.base import Instrument
from engine.instruments.multi_asset import MultiAssetInstrument
from engine.market.assets import MultiAssetMarket
from engine.market.rates import RateMarket
from engine.models.base import AnyMarket
from engine.numerics.arrays import Floats, column
from engine.pricing.strip_values import LARGEST_LEVEL
from engine.pricing.valuations import Valuations


def vetted(market: AnyMarket, instruments: Sequence[Instrument]) -> Valuations:
    """No numbers yet, only the failures and warnings that the terms earn."""
    result = Valuations.blank(len(instruments))
    levels = _levels(market, column(instruments, "expiry"))
    in_range = (levels.min(axis=0) > 1.0 / LARGEST_LEVEL) & (levels.max(axis=0) < LARGEST_LEVEL)
    for position, instrument in enumerate(instruments):
        fault = next(instrument.faults(), None)
        if isinstance(instrument, MultiAssetInstrument) and isinstance(market, MultiAssetMarket):
            fault = fault or next(instrument.asset_faults(len(market.assets)), None)
        if fault is None and not in_range[position]:
            fault = (
                f"The forward or discount at {instrument.expiry:g} years is out of range. Check "
                "that rates are decimals and expiries are in years."
            )
        if fault is not None:
            result.failures[position] = Failure(Status.INVALID_INPUT, fault)
        elif not result.notices:  # One slip repeated down a batch needs saying once.
            result.notices = instrument.notices()
    return result


def _levels(market: AnyMarket, expiries: Floats) -> Floats:
    """[row, expiry]: every spot, forward and discount that a payoff may use."""
    if isinstance(market, RateMarket):
        curves = filter(None, (market.discount_curve, market.projection_curve))
        return np.array([each.at(expiries) for each in curves])
    assets = market.assets if isinstance(market, MultiAssetMarket) else (market,)
    return np.array([row for a in assets for row in (*a.at(expiries), 0.0 * expiries + a.spot)])
