"""Exchanges' and brokers' spellings of options and futures."""

from datetime import date, timedelta

import numpy as np
import pytest

from nts_core import NTSError
from nts_core.holdings.contract_symbols import Contract, occ_symbol, parse_contract, parse_future, parse_option

JUNE = date(2024, 6, 21)


@pytest.mark.parametrize(
    "text",
    [
        "XYZ   240621P00050000",
        "xyz240621p00050000",
        "2XYZ 240621P00050000",
        " -XYZ240621P50",
        ".XYZ240621P50",
        "XYZ#R2124D500000",
        "PUT  XYZ   50.00 EXP 06-21-24",
        "XYZ Jun 21 '24 $50 Put",
        "XYZ JUN 21 2024 $50 PUT",
        "XYZ 06/21/2024 50.00 P",
        "XYZ US 06/21/24 P50",
        "XYZ US 06/21/24 P50 Equity",
        "XYZ 240621 50.00P",
        "XYZ 6/21/2024 Put $50.00",
        "XYZ 21JUN24 50 P",
        "XYZ 2024-06-21 50 put",
        "XYZ 50 put 2024-06-21",
        "XYZ JUN2024 50 P",
        "XYZ Jun24 50 P",
    ],
)
def test_spellings_of_one_put(text):
    assert parse_contract(text) == Contract("option", "XYZ", JUNE, 50.0, "put")


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("SPX    JUN2024 5000 P [SPXW  240621P05000000 100]", ("SPX", JUNE, 5000, "put", 100)),
        ("100 (Weeklys) 12 APR 24 50 PUT", ("", date(2024, 4, 12), 50, "put", 100)),
        ("XYZ 100 21 JUN 24 52.5 CALL", ("XYZ", JUNE, 52.5, "call", 100)),
        ("CALL (SPY) SPDR S&P 500 ETF JUN 21 24 $550 (10 SHS)", ("SPY", JUNE, 550, "call", 10)),
        ("XYZ#F2124C150000", ("XYZ", JUNE, 150, "call", None)),
        ("NDX US 06/21/24 C18000", ("NDX", JUNE, 18000, "call", None)),
        ("BRK.B Jun 21 '24 $1,400 Call", ("BRK.B", JUNE, 1400, "call", None)),
        ("C 240621C00060000", ("C", JUNE, 60, "call", None)),
    ],
)
def test_an_options_terms(text, terms):
    assert parse_option(text) == Contract("option", *terms)


@pytest.mark.parametrize(
    ("text", "root", "expiry"),
    [
        ("ESM4", "ES", JUNE),
        ("/MESM4", "MES", JUNE),
        ("ESM24.CME", "ES", JUNE),
        ("ESM4 Index", "ES", JUNE),
        ("MES      JUN2024", "MES", JUNE),
        ("ES 21JUN24", "ES", JUNE),
        ("ZNU4", "ZN", date(2024, 9, 30)),
        ("/6EH5", "6E", date(2025, 3, 31)),
        ("/MES", "MES", None),
        ("/M2K", "M2K", None),
        ("ES=F", "ES", None),
    ],
)
def test_a_futures_terms(text, root, expiry):
    assert parse_contract(text, date(2024, 4, 1)) == Contract("future", root, expiry)


def test_a_one_digit_year_needs_a_date_and_an_unfamiliar_root_a_mark():
    assert parse_future("ESM4").expiry is None
    assert parse_future("ESH0", date(2029, 12, 1)).expiry == date(2030, 3, 15)
    assert parse_future("PETZ3") is None
    assert parse_future("HWAM4", known=True).underlying == "HWA"


@pytest.mark.parametrize(
    "text", ["KO", "ES", "7203.T", "US123456C789", "912797KJ5", "XYZ241321P50", "XYZ240621C50/60", "15 JUN 2024", ""]
)
def test_other_text_is_no_contract(text):
    assert parse_contract(text) is None


def test_the_occ_symbol_reads_back():
    assert occ_symbol("XYZ", JUNE, 50, "put", padded=True) == "XYZ   240621P00050000"
    random = np.random.default_rng(0)
    for _ in range(100):
        expiry = JUNE + timedelta(int(random.integers(2000)))
        terms = ("SPY", expiry, int(random.integers(1, 10**7)) / 1000, str(random.choice(["put", "call"])))
        assert parse_option(occ_symbol(*terms)) == Contract("option", *terms)
    with pytest.raises(NTSError, match="strike below"):
        occ_symbol("BTC", JUNE, 100_000, "put")
