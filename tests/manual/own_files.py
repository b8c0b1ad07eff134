"""Stand-ins for the files that the manual asks its reader to bring, from the workbench's."""

import csv
import shutil
from datetime import date, timedelta
from pathlib import Path

ROOT = Path(__file__).parents[2]
MADE_UP = Path("app/web/examples")
_FIRST_WEEK = date(2007, 10, 3)  # So that the history spans the periods that the manual names.


def furnish(folder):
    """With no source code, so that only the installed copy can run."""
    for each in ("examples", MADE_UP):
        shutil.copytree(ROOT / each, folder / each)
    for names, text in (_chains() | _histories()).items():
        for name in names.split():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)


def _chains():
    index = (ROOT / MADE_UP / "index_options.csv").read_text()
    near = [line.partition(",")[2] for line in index.splitlines() if line.startswith("2026-04-17")]
    return {
        "spx_quotedata.csv spx.csv dax.csv chains/spx.csv quotes/18.csv": index,
        "quotes/17.csv": index.replace("Date: 2026-03-18", "Date: 2026-03-17"),
        "near.dat": "\n".join(near),
        "vix.csv": (ROOT / MADE_UP / "vix_options.csv").read_text(),
    }


def _histories():
    daily = (ROOT / MADE_UP / "history.csv").read_text()
    rows = [
        {name: float(cell) for name, cell in row.items() if name != "date"}
        for row in csv.DictReader(daily.splitlines())
    ]

    def weekly(header, cells):
        lines = (
            ",".join([str(_FIRST_WEEK + timedelta(weeks=at)), *(f"{x:.4f}" for x in cells(row))])
            for at, row in enumerate(rows)
        )
        return "\n".join([f"date,{header}", *lines])

    return {
        "history.csv surface_daily.csv spx_surface_daily_2019_tidy.csv": daily,
        "closes.csv SPX_History.csv": weekly("close", lambda row: [row["close"]]),
        "VIX9D_History.csv VIX_History.csv VIX3M_History.csv": weekly(
            "close", lambda row: [100 * row["iv_30d"]]
        ),
        "atm.csv spx_atm_term_daily_2007_2018.csv": weekly(
            "30D,90D", lambda row: [row["iv_30d"], row["iv_90d"]]
        ),
        "smile.csv spx_smile_daily_2007_2018.csv": weekly(
            "M95,M100,M105",
            lambda row: [row["iv_90d"] + k * row["skew_90d"] for k in (-0.05, 0, 0.05)],
        ),
    }
