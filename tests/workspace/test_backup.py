"""The store keeps everything in its one file, leaves a damaged one alone, and can be backed up and restored."""

import shutil
from dataclasses import replace

import pytest

import nts_core as nts
from nts_core.analysis.summary import summarise
from nts_core.workspace.starting import another
from nts_core.workspace.storage.backup import back_up, restore
from nts_core.workspace.storage.store import FILE_NAME, Store
from tests.workspace.awkward import awkward, loaded


@pytest.fixture(scope="module")
def fund():
    space = nts.new_workspace(loaded(), "SPX", awkward(), volatility="adaptive")
    return replace(space, policy=nts.Policy(maximum=0.9)), summarise(nts.analyse(space))


@pytest.fixture
def store(tmp_path, fund):
    store = Store(tmp_path / "one")
    store.save("me", "a", 0, *fund)
    store.save("me", "b", 0, replace(fund[0], name=""), fund[1])
    store.save("you", "c", 0, replace(fund[0], name="Yours"), fund[1])
    return store


def names(store, owner="me"):
    return sorted(entry.name for entry in store.entries(owner))


def test_the_one_file_holds_everything(store, tmp_path):
    assert [path.name for path in store.database.path.parent.iterdir()] == [FILE_NAME]
    shutil.copy(store.database.path, tmp_path / FILE_NAME)
    assert names(Store(tmp_path)) == ["", "Awkward fund"]


@pytest.mark.parametrize("content", [b"", b"not a database" * 500])
def test_a_damaged_file_and_its_log_are_left_as_they_are(tmp_path, fund, content):
    files = {tmp_path / FILE_NAME: content, tmp_path / f"{FILE_NAME}-wal": b"\x37\x7f\x06\x82 work"}
    for path, its in files.items():
        path.write_bytes(its)
    with pytest.raises(nts.NTSError, match="left as it is"):
        Store(tmp_path).save("me", "a", 0, *fund)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == files


def test_a_backup_restores_one_users_portfolios_and_overwrites_nothing(store, tmp_path, fund):
    backup = back_up(store, "me")
    fresh = Store(tmp_path / "two")
    assert sorted(restore(fresh, "me", backup).added) == ["Awkward fund", "Draft (restored)"]
    opened = fresh.load("me", fresh.entries("me")[0].id)[0]
    assert (opened.value, opened.policy) == (fund[0].value, fund[0].policy)
    assert restore(store, "me", backup).added == []
    store.save("me", "a", 1, replace(fund[0], eta=0.01), fund[1])
    assert restore(store, "me", backup).added == ["Awkward fund (restored)"]
    assert store.load("me", "a")[0].eta == 0.01


@pytest.mark.parametrize(
    "content", [b"", b"PK\x03\x04", nts.save_workspace(nts.Workspace(loaded(), nts.Settings("SPX")))], ids=range(3)
)
def test_what_is_no_backup_is_refused(store, content):
    with pytest.raises(nts.NTSError, match="not a backup"):
        restore(store, "me", content)


def test_another_portfolio_keeps_the_prices_and_nothing_of_the_first(fund):
    other = another(replace(fund[0], risk_limit=0.05, sectors={"KO": "Food"}))
    assert other.data is fund[0].data
    assert (other.book, other.policy, other.risk_limit, other.name, other.sectors) == (None, nts.Policy(), None, "", {})
