import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator
from scipy.stats import norm

from engine import InputError
from engine.market.fx_deltas import Deltas
from engine.market.fx_smile import FxQuotes, FxWing, fx_slice

SPOT, EXPIRY, DISCOUNT, BASE_DISCOUNT = 110.0, 2.0, 0.99, 0.92
FORWARD = SPOT * BASE_DISCOUNT / DISCOUNT
CONVENTIONS = list(itertools.product(("spot", "forward"), (False, True)))
QUOTES = FxQuotes(
    expiry=EXPIRY,
    forward=FORWARD,
    discount=DISCOUNT,
    base_discount=BASE_DISCOUNT,
    atm_vol=0.15,
    wings=(FxWing(0.25, -0.04, 0.003), FxWing(0.1, -0.08, 0.018)),
    delta_convention="spot",
    premium_adjusted=False,
    atm_convention="delta_neutral",
    strangle_convention="smile",
)


def value(sign, strike, vol, spot=SPOT):
    """Garman and Kohlhagen's (1983) price."""
    forward, stdev = spot * BASE_DISCOUNT / DISCOUNT, vol * math.sqrt(EXPIRY)
    d1 = math.log(forward / strike) / stdev + stdev / 2
    return (
        DISCOUNT * sign * (forward * norm.cdf(sign * d1) - strike * norm.cdf(sign * (d1 - stdev)))
    )


def bumped_delta(sign, strike, vol, kind, adjusted):
    up, down = (value(sign, strike, vol, SPOT + step) for step in (1e-3, -1e-3))
    delta = (up - down) / 2e-3 - adjusted * value(sign, strike, vol) / SPOT
    return delta if kind == "spot" else delta / BASE_DISCOUNT


@pytest.mark.parametrize(("kind", "adjusted"), CONVENTIONS)
def test_each_strike_has_its_quoted_delta(kind, adjusted):
    found = fx_slice(replace(QUOTES, delta_convention=kind, premium_adjusted=adjusted), "")
    assert found.vols == pytest.approx([0.208, 0.173, 0.15, 0.133, 0.128])
    points = list(zip(found.strikes, found.vols, strict=True))
    puts, calls = ([bumped_delta(s, *each, kind, adjusted) for each in points] for s in (-1, 1))
    assert [*puts[:2], puts[2] + calls[2], *calls[3:]] == pytest.approx(
        [-0.1, -0.25, 0, 0.25, 0.1], abs=1e-8
    )
    assert fx_slice(replace(QUOTES, atm_convention="forward"), "").strikes[2] == FORWARD


@pytest.mark.parametrize(("kind", "adjusted"), CONVENTIONS)
@pytest.mark.parametrize("stdev", [0.002, 0.2, 0.7])
def test_strikes_agree_with_quantlib(kind, adjusted, stdev):
    ql = pytest.importorskip("QuantLib")
    name = "Pa" * adjusted + ("Spot" if kind == "spot" else "Fwd")
    scale = BASE_DISCOUNT if kind == "spot" else 1
    ours = Deltas(forward=FORWARD, scale=scale, premium_adjusted=adjusted)
    for delta in (-0.1, -0.25, 0.25, 0.1):
        side = ql.Option.Call if delta > 0 else ql.Option.Put
        convention = getattr(ql.DeltaVolQuote, name)
        peer = ql.BlackDeltaCalculator(side, convention, SPOT, DISCOUNT, BASE_DISCOUNT, stdev)
        assert ours.strike(delta, stdev) == pytest.approx(peer.strikeFromDelta(delta), rel=1e-8)
    neutral = peer.atmStrike(ql.DeltaVolQuote.AtmDeltaNeutral)
    assert ours.neutral_strike(stdev) == pytest.approx(neutral, rel=1e-12)


@pytest.mark.parametrize(("kind", "adjusted"), CONVENTIONS)
def test_the_smile_reprices_broker_strangles_and_keeps_its_risk_reversals(kind, adjusted):
    quotes = replace(
        QUOTES, delta_convention=kind, premium_adjusted=adjusted, strangle_convention="broker"
    )
    found = fx_slice(quotes, "")

    def place(strikes):
        return norm.cdf(np.log(strikes / FORWARD) / (0.15 * math.sqrt(EXPIRY)))

    log_vol = BarycentricInterpolator(place(found.strikes), np.log(found.vols))
    for wing in quotes.wings:
        flat = 0.15 + wing.butterfly
        legs = {s: quotes.deltas.strike(s * wing.delta, flat * math.sqrt(EXPIRY)) for s in (-1, 1)}
        on_smile = sum(value(s, k, math.exp(log_vol(place(k)))) for s, k in legs.items())
        assert on_smile == pytest.approx(sum(value(s, k, flat) for s, k in legs.items()), rel=1e-8)
    assert (found.vols - found.vols[::-1])[2:] == pytest.approx([0, -0.04, -0.08])
    assert found.vols[2] == 0.15


def test_without_skew_a_broker_strangle_is_a_smile_strangle():
    level = replace(QUOTES, wings=(FxWing(0.25, 0, 0.005),), strangle_convention="broker")
    assert fx_slice(level, "").vols == pytest.approx([0.155, 0.15, 0.155])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"atm_vol": 15}, "decimals"),
        ({"wings": (FxWing(25, 0, 0),)}, "between 0 and 0.5"),
        ({"wings": (FxWing(0.25, 0.4, 0),)}, "vol of -0.05"),
        ({"base_discount": 0.2}, "no strike has a delta"),
        ({"base_discount": 0.4}, "do not rise"),
        ({"atm_vol": 1.5, "premium_adjusted": True}, "no strike has a delta of 0.25"),
    ],
)
def test_impossible_quotes_are_refused(change, cause):
    with pytest.raises(InputError, match=f"here: .*{cause}"):
        fx_slice(replace(QUOTES, **change), "here")
