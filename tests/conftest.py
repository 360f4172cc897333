import os
import tempfile

import pytest
from threadpoolctl import threadpool_limits

import nts_core as nts
from nts_core.report.figures import theme
from nts_core.workspace.example import example_workspace
from nts_core.workspace.workspace import sample_workspace

threadpool_limits(1)  # the tests run side by side
theme.VALIDATE = True  # the dashboard skips this check of each figure, for speed
# For fixtures wider than one test.
_SHARED_FOLDER = tempfile.TemporaryDirectory(prefix="nts-", ignore_cleanup_errors=True)
os.environ["NTS_DATA_DIR"] = _SHARED_FOLDER.name


@pytest.fixture(autouse=True)
def data_folder(tmp_path_factory, monkeypatch):
    """Each test saves its portfolios in a folder of its own, never in the user's."""
    folder = tmp_path_factory.mktemp("data")
    monkeypatch.setenv("NTS_DATA_DIR", str(folder))
    monkeypatch.delenv("NTS_SAVE", raising=False)
    return folder


@pytest.fixture(scope="session")
def sample():
    """The sample, fitted on the paper's window."""
    return nts.analyse(sample_workspace())


@pytest.fixture(scope="session")
def example():
    return nts.analyse(example_workspace())
