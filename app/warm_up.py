"""Compiles kernels before requests need them, by running the API's own examples.

Compiling is left to a child process that fills the cache, so that neither the compiler's hold on
the interpreter nor its memory falls on the process that serves. The service is ready once the core
is loaded; the other families follow in the background, or on first use.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import orjson

import app.routes.all  # noqa: F401  (registers the operations)
from app.jobs.submission import items_of
from app.operations import OPERATIONS
from app.schemas.base import examples_of
from app.schemas.beta_sv import BetaSvModel
from app.schemas.instrument_base import InstrumentSchema
from app.schemas.instruments import CORE_INSTRUMENTS, EUROPEAN_EXAMPLE, INSTRUMENT_SCHEMAS
from app.schemas.jobs import JobRequest
from app.schemas.local_stochastic_model import LocalStochasticModel
from app.schemas.lognormal_vol_models import ExpOuModel
from app.schemas.model_base import ModelSchema
from app.schemas.models import CORE_MODELS, MODEL_SCHEMAS
from app.schemas.two_factor_models import DoubleCevModel
from engine.numerics.cache import cache_is_writable, cache_root, engine_marker

CORE, EVERYTHING = "core", "complete"
_CORE_PATHS = ("/v1/price", "/v1/smile", "/v1/implied-vol", "/v1/calibrate")
_MANY = 100  # Items: enough for their shape to be scanned.
_QUICK = {"paths": 1, "steps_per_year": 12}  # Enough to reach every kernel.


def _run(path: str, body: dict[str, Any]) -> None:
    OPERATIONS[path].run(orjson.dumps(body))


def _price_examples(
    models: tuple[type[ModelSchema], ...], kinds: tuple[type[InstrumentSchema], ...], **more: Any
) -> None:
    instruments = [example for each in kinds for example in examples_of(each)]
    for model, market in ((e, each.example_market) for each in models for e in examples_of(each)):
        for greeks in (False, True):
            request = {"model": model, "market": market, "instruments": instruments}
            _run("/v1/price", request | more | {"greeks": greeks})


def _simulate_variants() -> None:
    """The steps of a base or a scheme that no model's own example has."""
    levered = examples_of(LocalStochasticModel)[0]
    for model, settings in (
        (levered | {"base": examples_of(ExpOuModel)[0]}, {}),
        (levered | {"base": examples_of(BetaSvModel)[0]}, {}),
        (examples_of(DoubleCevModel)[0], {"scheme": "euler"}),
    ):
        request = {"model": model, "market": {"spot": 100}, "instruments": [EUROPEAN_EXAMPLE]}
        _run("/v1/price", request | {"method": "monte_carlo", "simulation": _QUICK | settings})


def _mark(stage: str) -> None:
    with contextlib.suppress(OSError):
        engine_marker(stage).touch()


def warm_core() -> None:
    for path in _CORE_PATHS:
        _run(path, examples_of(OPERATIONS[path].request_type)[0])
    _price_examples(CORE_MODELS, CORE_INSTRUMENTS)
    items_of(orjson.dumps({"requests": examples_of(JobRequest)[0]["requests"] * _MANY}))
    _mark(CORE)


def warm_everything() -> None:
    warm_core()
    for path, operation in OPERATIONS.items():
        for example in examples_of(operation.request_type):
            _run(path, example)
    _price_examples(MODEL_SCHEMAS, INSTRUMENT_SCHEMAS, simulation=_QUICK)
    _price_examples(MODEL_SCHEMAS, CORE_INSTRUMENTS, simulation=_QUICK, method="monte_carlo")
    _price_examples(MODEL_SCHEMAS, INSTRUMENT_SCHEMAS, method="projection")
    _price_examples((BetaSvModel,), CORE_INSTRUMENTS, method="affine")
    _simulate_variants()
    _mark(EVERYTHING)


class WarmUp:
    """A server's warm-up. `run` blocks, so it belongs in a thread."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None
        self._stopped = False

    def run(self, on_ready: Callable[[], None]) -> None:
        self._compile_in_child(CORE)
        if not self._stopped:
            warm_core()
            on_ready()
        self._compile_in_child(EVERYTHING)

    def stop(self) -> None:
        self._stopped = True
        if self._child:
            self._child.terminate()

    def _compile_in_child(self, stage: str) -> None:
        if self._stopped or engine_marker(stage).exists() or not cache_is_writable():
            return
        self._child = subprocess.Popen(
            [sys.executable, "-m", __name__, stage],
            cwd=Path(__file__).resolve().parents[1],
            env=os.environ | {"SMILED_CACHE_DIR": str(cache_root().resolve())},
        )
        self._child.wait()


if __name__ == "__main__":
    if sys.argv[1] == CORE:
        warm_core()
    else:
        if hasattr(os, "nice"):
            os.nice(19)
        warm_everything()
