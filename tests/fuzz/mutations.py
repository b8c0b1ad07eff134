"""Changes that keep a file's shape, and so reach deeper than changes of bytes do."""

import re
from urllib.parse import urlencode

from tests.fuzz.seeds import SEEDS

_NUMBERS = (
    *("0", "-0", "-1", "1", "100", "1e-320", "1e-300", "1e-9", "1e9", "1e300", "1e308", "-1e308"),
    *(
        "1e999",
        "nan",
        "inf",
        "9" * 20,
        "9" * 400,
        "9" * 5000,
        "1,5",
        "(3)",
        "5%",
        "\u00b2",
        "\u0663",
    ),
)
_TIMES = (
    *("0001-01-01", "9999-12-31", "2026-02-30", "00000000", "31/12/99", "2958465", "24:00", "0D"),
    *("0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-12:00", "9999Y", "ON", "Dec 9999"),
)
_MARKS = ("", " ", '"', "\0", "\r", "%", "-", "null", "true", "[]", "{}", '"\\ud800"', "XFD1048576")
_RUNS = tuple(f"a{each * 2500}a" for each in ("  ", "AA", "1.", "((", "1 "))  # Patterns backtrack.
_ODD = [each.encode() for each in _NUMBERS + _TIMES + _MARKS + _RUNS]
_OPTIONS = {
    **dict.fromkeys(("spot", "rate", "dividend_yield", "strike_divisor", "pip", "tenor"), _NUMBERS),
    **dict.fromkeys(("as_of", "expiry"), _TIMES + _NUMBERS),
    "columns": ("strike=1", "vol=99", "expiry=", "strike,vol", "strike=\u00b2", "=", "delta=1"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "holds": ("spot", "atm", "log_strip"),
    "option_type": ("call", "put"),
    "premium_adjusted": ("true",),
    "price_unit": ("cash", "coin"),
    "strangle_convention": ("broker",),
    "vol_unit": ("decimal", "percent"),
}
# A whole cell; a run of digits in one; a value in JSON or XML.
_PIECES = [re.compile(each) for each in (rb"[^,;\t\n]+", rb"\d+", rb'[^,;:\n"<>{}\[\]]+')]
_HEADERS = sorted({cell for seed in SEEDS for cell in re.findall(rb"[A-Za-z][\w %/]{1,25}", seed)})


def mutated(case, random):
    head, _, body = case.partition(b"\n")
    if random.random() < 0.15:
        name = random.choice(list(_OPTIONS))
        return b"%s&%s\n%s" % (
            head,
            urlencode({name: random.choice(_OPTIONS[name])}).encode(),
            body,
        )
    change = random.choice([_one_piece, _one_piece, _like_pieces, _column, _lines])
    return head + b"\n" + change(body, random)


def _word(random):
    return random.choice(_ODD if random.random() < 0.75 else _HEADERS)


def _one_piece(body, random):
    if not (pieces := list(random.choice(_PIECES).finditer(body))):
        return body
    piece = random.choice(pieces[: random.choice([12, None])])  # Titles and headers matter most.
    return body[: piece.start()] + _word(random) + body[piece.end() :]


def _like_pieces(body, random):
    pieces = random.choice(_PIECES).findall(body)
    return body.replace(random.choice(pieces), _word(random)) if pieces else body


def _column(body, random):
    rows = [line.split(b",") for line in body.split(b"\n")]
    at, word, is_new = random.randrange(9), _word(random), random.random() < 0.4
    for number, row in enumerate(rows):
        if is_new:
            row.append(word if number else random.choice(_HEADERS))
        elif number:
            row[at % len(row)] = word
    return b"\n".join(map(b",".join, rows))


def _lines(body, random):
    lines = body.split(b"\n")
    source = random.choice([lines, random.choice(SEEDS).split(b"\n")[1:]])
    start = random.randrange(len(lines))
    end = start + random.choice([0, 1, len(lines)])
    lines[start:end] = random.choices(source, k=random.randrange(3))
    return b"\n".join(lines)
