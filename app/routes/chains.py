"""Vendor files and FX quotes to chains."""

import json
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Request, Response
from pydantic import ValidationError

from app.operations import JSON, encode, operation
from app.problems import describe_invalid
from app.readers.chains import read_chain
from app.readers.documents import own_document
from app.readers.options import ReadOptions
from app.schemas.base import caveats
from app.schemas.chain import Chain, group_dropped
from app.schemas.fx import FxChainRequest
from app.schemas.parse import FILE_BODY, ParseOptions, ParseResponse
from app.serving.exchange import Exchange
from engine import InputError
from engine.market import chain as engine_chain

router = APIRouter(tags=["market data"])
_CHAIN_OPTIONS = ("as_of", "spot", "underlying")


def _answer(chain: engine_chain.Chain) -> ParseResponse:
    return {
        "chain": Chain.from_engine(chain),
        "dropped": group_dropped(chain.dropped),
        "warnings": caveats(chain.notices),
    }


def _read(content: bytes, options: ParseOptions) -> engine_chain.Chain:
    if (document := own_document(content)) is None:
        return read_chain(content, ReadOptions(**dict(options)))
    given = options.model_dump(mode="json", exclude_defaults=True)
    if unused := sorted(given.keys() - set(_CHAIN_OPTIONS)):
        raise InputError(f"{unused[0]} is for vendors' files. Put it in the JSON instead.")
    schema = FxChainRequest if "strangle_convention" in document else Chain
    try:
        return schema.model_validate_json(json.dumps(document | given)).to_engine()
    except ValidationError as error:
        raise InputError(describe_invalid(error)[0]) from error


def parse_file(content: bytes, options: ParseOptions) -> bytes:
    # Absurd numbers overflow on their way to the checks that refuse them.
    with np.errstate(all="ignore"):
        return encode(_answer(_read(content, options)))


@router.post("/v1/chains/parse", response_model=ParseResponse, openapi_extra=FILE_BODY)
async def parse_chain(request: Request, options: Annotated[ParseOptions, Query()]) -> Response:
    """Read a vendor's file: imply forwards, discounts and vols, and list every dropped quote."""
    with Exchange(request.scope, request.receive) as exchange:
        content = await exchange.body()
        answer = await exchange.run(lambda: parse_file(content, options))
    return Response(answer, media_type=JSON)


@operation(router, "/v1/chains/fx")
def fx_chain(request: FxChainRequest) -> ParseResponse:
    """Turn at-the-money, risk reversal and butterfly quotes into a chain of strikes and vols."""
    with np.errstate(all="ignore"):
        return _answer(request.to_engine())
