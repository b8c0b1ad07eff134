"""Two displaced Heston assets, each with a variance of its own (Piterbarg 2006).

dS_i = vol_i (blend_i S_i + (1 - blend_i) F_i) sqrt(z_i) dW_i
dz_i = kappa (1 - z_i) dt + vol_of_variance_i sqrt(z_i) dV_i,   z_i(0) = 1
"""

from dataclasses import dataclass

import numpy as np

from engine.diagnostics import InputError
from engine.models.base import parameter
from engine.models.correlation import Correlation
from engine.models.displaced_heston import VOL_OF_VARIANCE
from engine.models.multi_asset import CorrelatedAssets
from engine.models.multi_local_vol import DisplacedVol
from engine.numerics.arrays import floats
from engine.numerics.lazy import lazy_property

_ROUNDING = 1e-10


@dataclass(frozen=True, kw_only=True)
class SpreadHestonAsset(DisplacedVol):
    name = "spread_leg"
    vol_of_variance: float = parameter(
        "The volatility of this asset's z, a decimal.", 0, unit=VOL_OF_VARIANCE
    )
    rho: float = parameter("Correlation of this asset and its own variance.", -1, 1)
    cross_rho: float = parameter("Correlation of this asset and the other's variance.", -1, 1)


@dataclass(frozen=True, kw_only=True)
class SpreadHeston(CorrelatedAssets):
    name = "spread_heston"
    assets: tuple[SpreadHestonAsset, ...]
    kappa: float = parameter("Speed of mean reversion of both variances, per year.", 0)
    variance_correlation: float = parameter("Correlation of the two variances.", -1, 1)

    def __post_init__(self) -> None:
        if len(self.assets) != 2:
            raise InputError(f"{self.name} has {len(self.assets)} assets, but needs two.")
        super().__post_init__()
        if (smallest := np.linalg.eigvalsh(self.drivers.matrix)[0]) < -_ROUNDING:
            raise InputError(
                f"{self.name}: correlation, variance_correlation and each asset's rho and "
                f"cross_rho form no correlation matrix (it has the eigenvalue {smallest:.3g}). "
                "A cross_rho near correlation times the other's rho usually suits."
            )

    @lazy_property
    def drivers(self) -> Correlation:
        """Of W_1, W_2, V_1 and V_2."""
        (first, second), spots = self.assets, self.correlation.matrix[0, 1]
        rows = [
            [1.0, spots, first.rho, first.cross_rho],
            [spots, 1.0, second.cross_rho, second.rho],
            [first.rho, second.cross_rho, 1.0, self.variance_correlation],
            [first.cross_rho, second.rho, self.variance_correlation, 1.0],
        ]
        return Correlation(floats(rows))
