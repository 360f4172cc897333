import io
import json
import zipfile
from dataclasses import MISSING, fields, replace

import numpy as np
import pandas as pd
import pytest

import nts_core as nts
from nts_core.workspace.links import view_parameters, workspace_from_view
from nts_core.workspace.storage.workspace_file import dump_books, dump_choices, dump_data, load_parts
from tests.fake_yahoo import FakeYahoo
from tests.support import ROOT
from tests.workspace.awkward import everything
from tests.workspace.meeting import FORMULA, SCRIPT, meeting

FORMAT_1 = ROOT / "tests/fixtures/format-1.nts"
FORMAT_2 = FORMAT_1.with_stem("format-2")


def comparable(value):
    if isinstance(value, nts.Workspace | nts.PriceData):
        return {field.name: comparable(getattr(value, field.name)) for field in fields(value) if field.repr}
    if isinstance(value, pd.DataFrame | pd.Series):
        return value.astype(object).where(value.notna(), None).to_dict()
    return {key: comparable(item) for key, item in value.items()} if isinstance(value, dict) else value


def test_every_field_survives_and_gives_the_same_figures(tmp_path):
    saved = meeting()
    nts.save_workspace(saved, tmp_path / "a.nts")
    opened = nts.open_workspace(tmp_path / "a.nts")
    assert comparable(opened) == comparable(saved)
    assert nts.analyse(opened).risk.cocvar == nts.analyse(saved).risk.cocvar


def test_the_format_1_file_opens_whole():
    space = nts.open_workspace(FORMAT_1)
    assert space.data.prices.shape == (140, 6)
    assert (space.eta, space.zeta, space.value, space.cost, space.shrinkage) == (0.025, 0.1, 1e6, 0.002, 0.25)
    assert space.settings == replace(meeting().settings, estimate=False, convert=False)
    assert space.policy == meeting().policy
    assert (list(space.scenarios), space.locked, space.removed) == ([SCRIPT, FORMULA], ("Plain",), ("Spiked",))
    assert (space.views, space.target_shares, space.quotes) == ({"Plain": 0.07}, {"Plain": 0.5}, {"Plain": 12.5})
    assert (list(space.unmatched), space.sectors["Plain"], space.current[FORMULA]) == (["GONE"], "Food", 0.5)
    assert nts.analyse(space).risk.cocvar == pytest.approx(0.0540091, rel=1e-4)  # as when it was saved


@pytest.mark.parametrize(
    ("name", "cocvar", "value", "warned"),
    [("late-listing", 0.076008544, 800, "Young"), ("currencies", 0.029131851, 1e6, "mixed currencies")],
)
def test_format_1_keeps_its_figures_where_today_would_estimate_or_convert(name, cocvar, value, warned):
    """Both files were saved, and their figures taken, with the release that wrote format 1."""
    space = nts.open_workspace(FORMAT_1.with_stem(f"format-1-{name}"))
    for each in (space, nts.open_workspace(nts.save_workspace(space))):
        analysis = nts.analyse(each)
        assert (analysis.risk.cocvar, analysis.value) == pytest.approx((cocvar, value), rel=1e-6)
        assert (each.settings.volatility, warned in analysis.warnings[0]) == (None, True)


def test_a_format_1_workspace_can_take_up_estimates_and_knows_yahoos_currencies():
    late = nts.open_workspace(FORMAT_1.with_stem("format-1-late-listing"))
    assert nts.analyse(replace(late, settings=replace(late.settings, estimate=True))).estimated == ("Young",)
    quotes = nts.analyse(nts.open_workspace(FORMAT_1.with_stem("format-1-currencies"))).quotes
    assert quotes["currency"].tolist() == ["USD", "GBp", "EUR"]
    assert quotes["rate"].notna().tolist() == [True, False, False]


def test_the_format_2_file_opens_whole():
    opened = nts.open_workspace(FORMAT_2)
    assert comparable(opened) == comparable(everything()) | {"data": comparable(opened.data)}
    pd.testing.assert_frame_equal(opened.data.prices, everything().data.prices, check_index_type=False)
    assert (opened.data.currencies, opened.data.failures) == ({"KO": "USD"}, {"GONE": "Delisted."})
    assert (opened.data.fetched_at, opened.data.warnings) == (everything().data.fetched_at, ("Could not load GONE.",))
    assert [flag.key for flag in opened.data.flags] == [*opened.settings.remedies, *opened.settings.accepted]
    # The paper's model never changes, so under it the figures are as when the file was saved.
    # Two things that were wrong then are put back: the typed value rescaled the positions, and the future was left out.
    assert opened.value == opened.valuation.nav == 2e6
    as_then = replace(opened, value=None, answers=opened.answers.with_answer("ESU2", proxy="not loaded"))
    analysis = nts.analyse(replace(as_then, settings=replace(opened.settings, volatility=None)))
    assert (analysis.risk.cocvar, analysis.current_risk.cocvar) == pytest.approx((0.0828092, 0.0333597), rel=1e-4)


def test_the_format_2_file_uses_every_field_that_it_holds():
    space = nts.open_workspace(FORMAT_2)
    with zipfile.ZipFile(FORMAT_2) as archive:
        document = json.loads(archive.read("workspace.json"))
    parts = [
        (document, space),
        *((document[name], getattr(space, name)) for name in ("data", "settings", "policy", "answers", "book")),
    ]
    for saved, part in parts:
        for field in fields(part):
            default = field.default if field.default_factory is MISSING else field.default_factory()
            # With a book, the workspace has no quotes of its own.
            if field.name in saved and (part, field.name) != (space, "quotes"):
                assert comparable(getattr(part, field.name)) != comparable(default), field.name


def test_the_parts_make_the_same_workspace():
    space = meeting().with_book(nts.read_book("Plain 60%, GONE 40%"))
    whole = load_parts(dump_choices(space), dump_data(space.data))
    apart = load_parts(dump_choices(space, books=False), dump_data(space.data), dump_books(space))
    assert comparable(whole) == comparable(apart) == comparable(space)


@pytest.mark.parametrize("method", [9, 12, 14, 99])
def test_an_archive_that_claims_another_compression_is_damaged(method):
    content = bytearray(FORMAT_1.read_bytes())
    content[content.index(b"PK\x01\x02") + 10] = method
    with pytest.raises(nts.NTSError, match="damaged"):
        nts.open_workspace(bytes(content))


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(path, content):
        with path.open("wb") as file:
            file.write(content[:10])
        raise OSError(28, "No space left on device")

    old = nts.save_workspace(meeting(), tmp_path / "a.nts")
    monkeypatch.setattr(type(tmp_path), "write_bytes", fill_the_disk)
    with pytest.raises(nts.NTSError, match="No space"):
        nts.save_workspace(meeting(), tmp_path / "a.nts")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [old]


def rewritten(change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(FORMAT_1) as old, zipfile.ZipFile(buffer, "w") as new:
        document = json.loads(old.read("workspace.json"))
        change(document)
        new.writestr("workspace.json", json.dumps(document))
        new.writestr("prices.f64", old.read("prices.f64"))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "damaged"),
        (b"Date,A\n", "not a workspace"),
        (lambda d: d.update(format=99), "format 99, from a newer"),
        (lambda d: d.update(eta=7), "damaged.*eta"),
        (lambda d: d.pop("policy"), "damaged"),
        (lambda d: d["data"]["dates"].pop(), "damaged"),
        (lambda d: d["working"].update(Plain=9), "damaged.*sum to"),
        (lambda d: d["settings"].update(alpha=[1]), "damaged"),
        (lambda d: d["data"]["flags"][0].update(dates=[]), "damaged"),
        (lambda d: d["data"]["flags"][0].update(ticker="Nobody"), "damaged"),
        (lambda d: d.update(book={"positions": [{}]}), "damaged"),
        (lambda d: d.update(unheard_of=1), "damaged"),
    ],
)
def test_bad_files_get_a_message(content, message):
    with pytest.raises(nts.NTSError, match=message):
        nts.open_workspace(rewritten(content) if callable(content) else content)


def test_a_flipped_byte_is_caught_or_harmless():
    good, rng, caught = FORMAT_1.read_bytes(), np.random.default_rng(0), 0
    expected = comparable(nts.open_workspace(good))
    for at in [*range(60), *rng.integers(len(good), size=60), *range(len(good) - 140, len(good))]:
        try:
            assert comparable(nts.open_workspace(good[:at] + bytes([good[at] ^ 0x55]) + good[at + 1 :])) == expected
        except nts.NTSError:
            caught += 1
    assert caught > 100


def test_a_sample_link_gives_the_same_view():
    link = {
        "source": "sample",
        "benchmark": "KO",
        "start": "2010-01-04",
        "end": "2012-01-04",
        "eta": "0.01",
        "zeta": "0.1",
    }
    link |= {"volatility": "ewma", "theta": "0.5", "left_out": "GE,SP500", "weights": "AAPL:0.75,(cash):0.25"}
    space = workspace_from_view(link)
    assert view_parameters(space, space.current) == link
    assert len(nts.analyse(space).model.assets) == 18


def test_a_yahoo_link_and_workspace(tmp_path):
    with FakeYahoo(tmp_path) as yahoo:
        for symbol in ("^DJI", "BRK-B"):
            yahoo.add(symbol)
        link = {
            "source": "yahoo",
            "benchmark": "^dji",
            "tickers": "brk.b,GONE",
            "start": "2020-01-02",
            "end": "2020-12-31",
        }
        first = workspace_from_view(link)
        assert workspace_from_view(view_parameters(first)).data.prices.equals(first.data.prices)
    assert comparable(nts.open_workspace(nts.save_workspace(first))) == comparable(first)


@pytest.mark.parametrize(
    "link",
    [
        {"eta": "x"},
        {"start": "soon"},
        {"source": "file"},
        {"source": "yahoo"},
        {"weights": "AAPL"},
        {"volatility": "x"},
        {"relative": "yes"},
        {"currencies": "KO"},
        {"currency": "x"},
    ],
)
def test_a_bad_link_is_an_error_and_not_the_sample(link):
    with pytest.raises(nts.NTSError):
        workspace_from_view(link)
