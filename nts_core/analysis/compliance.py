"""Whether the current holdings are within the risk limit and the policy."""

from dataclasses import replace
from typing import Any

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.dating import USUAL_AGE, about_age
from nts_core.analysis.optimiser_inputs import with_futures_free
from nts_core.common import check_count
from nts_core.market.sources.yahoo import SAVED_COPY
from nts_core.messages import code_of, warning, without
from nts_core.optimisation.constraints.feasible_set import check_limits
from nts_core.optimisation.constraints.limits import percent
from nts_core.workspace import starting
from nts_core.workspace.policy import Policy


def as_held(analysis: Analysis) -> Analysis:
    """The analysis without the working portfolio and its locks, which are drafts."""
    return replace(
        analysis, workspace=replace(analysis.workspace, working=None, locked=(), removed=(), option_trades={})
    )


def broken_limits(analysis: Analysis) -> list[str]:
    """The names of the limits that the current holdings break."""
    space, broken = analysis.workspace, []
    if space.risk_limit is not None and analysis.current_risk.cocvar > space.risk_limit:
        broken.append(f"the risk limit of {percent(space.risk_limit)}")
    if space.policy != Policy():
        held = as_held(analysis)
        arguments: dict[str, Any] = held.choice_arguments | {"limits": with_futures_free(held.workspace, held.limits)}
        status = check_limits(held.choice_model, held.current, **held.levels, **arguments)
        broken += status.index[status["state"] == "broken"].tolist()
    return broken


def with_age_checked(analysis: Analysis, most: int | None = None) -> Analysis:
    """For figures that are meant to be today's: prices over ``most`` weekdays old, or a failed download, are grave."""
    most = USUAL_AGE if most is None else check_count("The prices' greatest age", most, 0)
    data = analysis.workspace.data
    saved = [warning(text, SAVED_COPY, grave=True) for text in data.warnings if code_of(text) == SAVED_COPY]
    found = (*saved, *about_age(analysis.window, starting.today(), most))
    if not found:
        return analysis
    data = replace(data, warnings=(*without(data.warnings, SAVED_COPY), *found))
    return replace(analysis, workspace=replace(analysis.workspace, data=data))
