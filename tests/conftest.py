import pytest
from threadpoolctl import threadpool_limits

import nts_core as nts
from nts_core.workspace.state import sample_workspace

threadpool_limits(1)  # the tests run side by side


@pytest.fixture(scope="session")
def sample():
    """The sample, fitted on the paper's window."""
    return nts.analyse(sample_workspace())
