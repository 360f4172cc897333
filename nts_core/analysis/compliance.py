"""Whether the current holdings are within the risk limit and the policy."""

from dataclasses import replace

from nts_core.analysis.analysis import Analysis
from nts_core.optimisation.constraints.feasible_set import check_limits
from nts_core.optimisation.constraints.limits import percent
from nts_core.workspace.policy import Policy


def as_held(analysis: Analysis) -> Analysis:
    """The analysis without the working portfolio and its locks, which are drafts."""
    return replace(analysis, workspace=replace(analysis.workspace, working=None, locked=(), removed=()))


def broken_limits(analysis: Analysis) -> list[str]:
    """The names of the limits that the current holdings break."""
    space, broken = analysis.workspace, []
    if space.risk_limit is not None and analysis.current_risk.cocvar > space.risk_limit:
        broken.append(f"the risk limit of {percent(space.risk_limit)}")
    if space.policy != Policy():
        held = as_held(analysis)
        status = check_limits(held.model, held.current, **held.levels, **held.choice_arguments)
        broken += status.index[status["state"] == "broken"].tolist()
    return broken
