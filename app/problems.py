"""Errors as RFC 9457 problem details."""

import re
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from app.limits import TooLargeError, variable_of
from app.schemas.problem import FieldError, Problem
from engine import InputError
from engine.numerics.control import GridTooLargeError, TooCostlyError

MEDIA_TYPE = "application/problem+json"
_MOST_ERRORS = 20  # More would only fill the answer.
# RFC 9110 renamed these, and Python follows it only from 3.13 on.
_TITLES = {413: "Content Too Large", 422: "Unprocessable Content"}
_TRY_A_JOB = "A job at /v1/jobs is allowed far more."

_PLAINER_MESSAGES = {
    "extra_forbidden": "unknown field; check its spelling against /docs",
    "missing": "this field is required",
    "finite_number": "must be a finite number, not NaN or infinity",
    "union_tag_not_found": 'needs a "type"',
}
# A type's name where a fault lies inside a union, such as list[str-enum[Greek]]. It is no field.
_TYPE_NAME = re.compile(r"bool|datetime|list\[.*")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_LOST_PLUS = re.compile(r"[\d-]{10}T[\d:.]{5,15} [\d:]{2,5}")  # A URL's + is read as a space.


class RefusedError(Exception):
    """An answer other than success."""

    def __init__(
        self,
        status: int,
        detail: str,
        headers: Mapping[str, str] | None = None,
        errors: list[FieldError] | None = None,
    ) -> None:
        super().__init__(detail)
        self.status, self.detail, self.headers, self.errors = status, detail, headers, errors or []

    def body(self) -> bytes:
        problem = Problem(
            type="about:blank",
            title=_TITLES.get(self.status) or HTTPStatus(self.status).phrase,
            status=self.status,
            detail=self.detail.encode(errors="backslashreplace").decode(),
            errors=self.errors,
        )
        return orjson.dumps(problem)

    def response(self) -> Response:
        return Response(self.body(), self.status, self.headers, MEDIA_TYPE)


def unavailable(detail: str) -> RefusedError:
    return RefusedError(503, detail, {"Retry-After": "1"})


def too_late(seconds: float, in_job: bool) -> RefusedError:
    name = variable_of("job_deadline_seconds" if in_job else "deadline_seconds")
    source = f"({name})." if in_job else f"({name}, or the Smiled-Deadline header). {_TRY_A_JOB}"
    return RefusedError(504, f"The work was stopped at its deadline of {seconds:g} s {source}")


def _field_error(error: Any) -> FieldError:
    """The input is never echoed: it may be huge, or a NaN that JSON cannot carry."""
    steps = error["loc"]
    if error["type"] != "extra_forbidden":
        steps = [step for step in steps if not _TYPE_NAME.fullmatch(str(step))]
    path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)
    message = _PLAINER_MESSAGES.get(error["type"], error["msg"].removeprefix("Value error, "))
    if cure := _cure(error["type"], steps, error.get("input")):
        message += f" ({cure})"
    return FieldError(field=path.lstrip(".") or "body", message=message)


def _cure(kind: str, steps: Sequence[str | int], sent: Any) -> str | None:
    """For the usual slips."""
    match kind, steps, sent:
        case "float_type", [*_, "expiry"] | [*_, "expiries", int()], str() if _ISO_DATE.match(sent):
            return "dates go in expiry_date or expiry_dates, with an as_of"
        case "json_invalid", _, bytes() if sent and not sent.lstrip().startswith((b"{", b"[")):
            return "this route takes JSON; a chain's file goes to /v1/chains/parse"
        case "literal_error", ["model_type"], str():
            return "surfaces, leverage functions and rate models are fitted by routes of their own"
        case _, ["query", *_], str() if _LOST_PLUS.fullmatch(sent):
            return "in a URL, write + as %2B"
    return None


def describe_invalid(
    error: ValidationError | RequestValidationError,
) -> tuple[str, list[FieldError]]:
    """A sentence on the first few faults, and the faults one by one."""
    found = error.errors()
    errors = [_field_error(each) for each in found[:_MOST_ERRORS]]
    detail = "; ".join(f"{each['field']}: {each['message']}" for each in errors[:3])
    return detail + (f"; and {len(found) - 3} more." if len(found) > 3 else "."), errors


def problem_of(error: BaseException, in_job: bool = False) -> RefusedError:
    """What the caller is told of any error."""
    match error:
        case RefusedError():
            return error
        case ValidationError() | RequestValidationError():
            detail, errors = describe_invalid(error)
            malformed = error.errors()[0]["type"] == "json_invalid"
            return RefusedError(400 if malformed else 422, detail, errors=errors)
        case TooLargeError():
            return RefusedError(413, str(error))
        case TooCostlyError():
            name = variable_of("max_job_cost_seconds" if in_job else "max_cost_seconds")
            cure = "" if in_job else f" {_TRY_A_JOB}"
            return RefusedError(422, f"{error} ({name}){cure}")
        case GridTooLargeError():
            return RefusedError(422, f"{error} ({variable_of('max_grid_points')})")
        case InputError():
            return RefusedError(422, str(error))
    return RefusedError(500, "The service failed on this request. The cause is in its log.")


async def _invalid(_: Request, error: Exception) -> Response:
    return problem_of(error).response()


async def _http(request: Request, error: Any) -> Response:
    detail = f"{request.method} {request.url.path}: {error.detail}."
    return RefusedError(error.status_code, detail, error.headers).response()


def install_handlers(app: FastAPI) -> None:
    """For the errors that FastAPI would answer in its own way. `Observe` catches the others."""
    app.add_exception_handler(RequestValidationError, _invalid)
    app.add_exception_handler(HTTPException, _http)
