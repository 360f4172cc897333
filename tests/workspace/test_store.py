"""The store of saved portfolios keeps everything, and its faults destroy nothing."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import pytest

import nts_core as nts
from nts_core.analysis.summary import summarise
from nts_core.workspace.storage import store as module
from nts_core.workspace.storage.database import StoreError
from nts_core.workspace.storage.store import FILE_NAME, ConflictError, Store, open_saved
from nts_core.workspace.storage.workspace_file import dump_choices, dump_data
from nts_core.workspace.workspace import WORKING
from tests.support import ROOT, price_csv
from tests.workspace.meeting import meeting


@pytest.fixture
def store(data_folder):
    with closing((made := Store(data_folder)).database):
        yield made


@pytest.fixture(scope="module")
def summary(sample):
    return summarise(sample)


def small(name="", days=200):
    return nts.Workspace(nts.read_prices(("p.csv", price_csv(["M", "A"], days))), nts.Settings("M"), name=name)


def count(store, table):
    return store.database.read(f"SELECT count(*) FROM {table}")[0][0]


def test_every_field_comes_back_for_its_owner_alone(store, summary, data_folder):
    space = meeting()
    store.save("ann", "1", 0, space, summary)
    found, revision = Store(data_folder).load("ann", "1")
    assert (dump_choices(found), dump_data(found.data), revision) == (dump_choices(space), dump_data(space.data), 1)
    assert found.data.prices.equals(space.data.prices)
    assert (store.entries("ann")[0].summary, store.entries("bob")) == (summary, [])
    for reach in (lambda: store.load("bob", "1"), lambda: store.delete("bob", "1", 1)):
        with pytest.raises(ConflictError):
            reach()
    store.save("bob", "1", 0, small(), summary)
    assert store.load("ann", "1")[0].data.prices.equals(space.data.prices)


def test_prices_and_books_are_written_once_and_go_with_their_last_portfolio(store, summary, monkeypatch):
    store.save("ann", "1", 0, small(), summary)
    store.save("bob", "1", 0, space := small(), summary)
    monkeypatch.setattr(module, "dump_data", lambda _: pytest.fail("an edit wrote the prices out again"))
    store.save("bob", "1", 1, replace(space, eta=0.1), summary)
    store.delete("ann", "1", 1)
    assert count(store, "parts") == 2
    store.delete("bob", "1", 2)
    assert count(store, "parts") == 0


def test_a_stale_revision_neither_overwrites_nor_deletes(store, summary):
    store.save("ann", "1", 0, small("first"), summary)
    store.save("ann", "1", 1, small("second"), summary)
    for stale in (0, 1):
        with pytest.raises(ConflictError, match="changed"):
            store.save("ann", "1", stale, small("third"), summary)
    with pytest.raises(ConflictError):
        store.delete("ann", "1", 1)
    assert store.load("ann", "1")[0].name == "second"


def test_drafts_make_way_and_named_work_never_does(store, summary, monkeypatch):
    space, now = small(), module.time.time()
    monkeypatch.setattr(module, "MOST_NAMED", 1)
    store.save("ann", "named", 0, replace(space, name="Fund"), summary)
    for number in range(13):
        store.save("ann", str(number), 0, space, summary)
    assert [entry.id for entry in store.entries("ann")] == [*map(str, range(12, 2, -1)), "named"]
    with pytest.raises(StoreError, match="Delete one first"):
        store.save("ann", "12", 1, replace(space, name="Another"), summary)
    monkeypatch.setattr(module.time, "time", lambda: now + 91 * 86_400)
    store.save("bob", "1", 0, space, summary)
    assert [entry.id for entry in store.entries("ann")] == ["named"]


def test_a_full_store_keeps_what_it_had(data_folder, summary, sample):
    store = Store(data_folder, most_bytes=100_000)
    store.save("ann", "1", 0, space := small("Fund"), summary)
    with pytest.raises(StoreError, match="no room left"):
        store.save("ann", "1", 1, sample.workspace, summary)
    assert store.load("ann", "1")[0].data.prices.equals(space.data.prices)
    assert store.save("ann", "1", 1, replace(space, eta=0.1), summary) == 2


def test_a_disk_that_takes_no_more_keeps_what_it_had(store, summary, sample):
    resource = pytest.importorskip("resource")
    store.save("ann", "1", 0, small("Fund"), summary)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, limits[1]))
    try:
        with pytest.raises(StoreError, match="room"):
            store.save("ann", "1", 1, sample.workspace, summary)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert store.load("ann", "1")[0].name == "Fund"


def test_a_folder_that_cannot_be_written(data_folder, summary):
    (data_folder / "file").touch()
    folders = [data_folder / "file" / "below"]
    (locked := data_folder / "locked").mkdir(0o500)
    folders += [] if os.access(locked, os.W_OK) else [locked]  # root writes anywhere
    for folder in folders:
        with pytest.raises(StoreError, match="NTS_DATA_DIR"):
            Store(folder).save("ann", "1", 0, small(), summary)


def run_sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(statement)


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        (lambda path: path.write_bytes(b"\xff" * 100 + path.read_bytes()[100:]), "damaged"),
        (lambda path: run_sql(path, "PRAGMA application_id = 7"), "not ours"),
        (lambda path: run_sql(path, "PRAGMA user_version = 99"), "version 99, from a newer"),
    ],
)
def test_a_damaged_or_newer_store_is_left_as_it_is(store, summary, harm, message):
    store.save("ann", "1", 0, small(), summary)
    store.database.close()
    harm(path := store.database.path)
    before = path.read_bytes()
    for use in (lambda: store.entries("ann"), lambda: store.save("ann", "2", 0, small(), summary)):
        with pytest.raises(StoreError, match=message):
            use()
    assert path.read_bytes() == before


def test_one_wrong_byte_in_the_prices_is_noticed(store, summary):
    store.save("ann", "1", 0, space := small(), summary)
    store.database.close()
    content = store.database.path.read_bytes()
    at = content.index(dump_data(space.data)[-300:-284])
    store.database.path.write_bytes(content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :])
    with pytest.raises(StoreError, match="damaged"):
        store.load("ann", "1")


def test_a_kill_in_the_middle_of_a_save_keeps_the_last_one(store, summary, data_folder):
    store.save("ann", "1", 0, small("Fund"), summary)
    store.database.close()
    script = (
        "import os, sqlite3, sys; c = sqlite3.connect(sys.argv[1], isolation_level=None);"
        "c.execute('UPDATE portfolios SET revision = 2'); c.execute('PRAGMA cache_size = 1'); c.execute('BEGIN');"
        "c.execute('UPDATE parts SET content = zeroblob(1000000)'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, data_folder / FILE_NAME], cwd=ROOT).returncode == 9
    assert store.load("ann", "1")[1] == 2


def test_a_store_of_version_1_opens_whole_and_takes_changes(store, data_folder):
    """The fixture is never written again. A later version must migrate it."""
    shutil.copyfile(ROOT / "tests/fixtures/store-1.sqlite", data_folder / FILE_NAME)
    (named,), (draft,) = store.entries("ann"), store.entries("bob")
    assert (named.name, named.revision, draft.name, draft.summary.eta) == ("Everything", 2, "", 0.25)
    assert named.summary.books == {"2001-12-31": 2, "2002-03-01": 12}
    (found, _), expected = store.load("ann", named.id), nts.open_workspace(ROOT / "tests/fixtures/format-2.nts")
    assert (dump_choices(found), dump_data(found.data)) == (dump_choices(expected), dump_data(expected.data))
    assert store.save("ann", named.id, 2, replace(found, eta=0.1), named.summary) == 3


def test_a_store_of_version_2_and_a_file_of_format_3_open_whole(store, data_folder):
    """Neither fixture is ever written again."""
    shutil.copyfile(ROOT / "tests/fixtures/store-2.sqlite", data_folder / FILE_NAME)
    (entry,) = store.entries("ann")
    found, space = store.load("ann", entry.id)[0], nts.open_workspace(ROOT / "tests/fixtures/format-3.nts")
    assert (dump_choices(found), dump_data(found.data)) == (dump_choices(space), dump_data(space.data))
    assert (space.shocks["Market crash"], space.factors["Chips"]["AMD"]) == (nts.Shock({"SP500": -0.1}), 1)
    assert (space.policy.band, len(space.optimism)) == (0.03, 1)
    analysis = nts.analyse(space)
    assert analysis.value == pytest.approx(5448901.6)
    assert sorted(option.kind for option in analysis.options_of(WORKING)) == ["call", "put"]


def test_a_script_opens_a_portfolio_by_name(store, summary):
    with pytest.raises(nts.NTSError, match="Name one"):
        open_saved("Fund")
    store.save("ann", "a1", 0, small("Fund"), summary)
    assert open_saved("Fund").name == "Fund"
    with pytest.raises(nts.NTSError, match="Choose from: Fund"):
        open_saved("fund")
    store.save("bob", "b2", 0, replace(small("Fund"), eta=0.1), summary)
    with pytest.raises(nts.NTSError, match=r"id instead: b2 .* a1"):
        open_saved("Fund")
    assert open_saved("b2").eta == 0.1
