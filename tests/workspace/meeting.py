"""A workspace on made-up prices that uses every field, with names that try to be markup."""

from dataclasses import replace
from datetime import date

import pandas as pd

import nts_core as nts
from tests.support import price_csv

FORMULA, SCRIPT = "=1+1", "<script>alert(1)</script>"


def meeting():
    text = price_csv(["Index", FORMULA, SCRIPT, "Plain", "Spiked", "Unused"], 140).decode().splitlines()
    cells = text[70].split(",")
    cells[5] = str(100 * float(cells[5]))
    text[70] = ",".join(cells)
    data = nts.read_prices(("made-up.csv", "\n".join(text).encode()))
    settings = nts.Settings(
        "Index", date(2001, 1, 8), date(2001, 7, 6), ("Unused",), (data.flags[0].key,), (), "ewma", 1.2
    )
    holdings = nts.read_holdings(
        f"Ticker,Value,Sector\n{FORMULA},500000,@Tech\nPlain,400000,Food\nCash,100000,\nGONE,5000,\n",
        data.prices.columns,
    )
    policy = nts.Policy(
        0.0,
        0.7,
        {"Plain": (0.1, 0.5)},
        {"@Tech": (0.0, 0.6)},
        (nts.GroupLimit("Pair", ["Plain", SCRIPT], 0.2),),
        0.5,
        0.9,
        -2.0,
    )
    return replace(
        nts.Workspace(data, settings, 0.025, 0.1).with_holdings(holdings),
        working=pd.Series({FORMULA: 0.3, SCRIPT: 0.2, "Plain": 0.4, nts.CASH: 0.1}),
        scenarios={SCRIPT: pd.Series({SCRIPT: 0.5, "Spiked": 0.5}), FORMULA: pd.Series({"Plain": 1.0})},
        locked=("Plain",),
        removed=("Spiked",),
        policy=policy,
        return_source="views",
        shrinkage=0.25,
        views={"Plain": 0.07},
        target_shares={"Plain": 0.5},
        cost=0.002,
        quotes={"Plain": 12.5},
    )
