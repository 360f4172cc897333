"""A book's terms are checked, and survive saving."""

import json
from datetime import date

import pytest

import nts_core as nts
from nts_core.holdings.book import Book, Position, UnreadRow

PUT = {"underlying": "KO", "multiplier": 100, "expiry": "2024-06-21", "strike": 50, "right": "put", "volatility": 0.2}
BOOK = Book(
    (
        Position("KO", value=1000, attributes={"Country": "US"}),
        Position("KO240621P00050000", quantity=-2, kind="option", **PUT),
        Position("91282CZZ9", quantity=1000, price=99, kind="bond", coupon=0.04, duration=6.5, accrued=3),
    ),
    unread=(UnreadRow("row 9", "Loan, -500", -500, "below the table"),),
)


def test_terms_and_unread_rows_survive_saving():
    assert BOOK.positions[1].expiry == date(2024, 6, 21)
    assert BOOK.positions[0].attributes == (("Country", "US"),)
    assert Book.from_dict(json.loads(json.dumps(BOOK.to_dict()))) == BOOK


def test_they_survive_the_workspace_file(tmp_path):
    workspace = nts.new_workspace(nts.load_sample(), "SP500", BOOK)
    (tmp_path / "saved").write_bytes(nts.save_workspace(workspace))
    assert nts.open_workspace(tmp_path / "saved").book == BOOK


@pytest.mark.parametrize(
    "terms",
    [{"multiplier": 0}, {"strike": -1}, {"right": "P"}, {"expiry": "soon"}, {"coupon": "4%"}, {"attributes": ["US"]}],
)
def test_bad_terms_are_refused(terms):
    with pytest.raises(nts.NTSError):
        Position("KO", quantity=1, **terms)
