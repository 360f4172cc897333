"""Work on earlier dates, which the Overview, Stress and the reports share."""

from collections.abc import Mapping
from datetime import date

from nts_core.analysis import history
from nts_core.analysis.lookback import Known
from nts_core.risk.crises import Conditions
from pages.runtime.foreground import FITS, RESULTS, compute
from pages.state.session import Session


def _timeline_key(session: Session, years: int) -> str:
    return session.fit_key("timeline", session.analysis.current, years)


def timeline(session: Session, years: int = history.YEARS) -> history.Timeline:
    analysis, key = session.analysis, _timeline_key(session, years)
    return compute(key, "Tracing the risk back", lambda told: history.timeline(analysis, years, told), session.is_wide)


def change(session: Session, start: date, end: date) -> history.DatedChange:
    analysis, key = session.analysis, session.past_key("change", start, end)
    label = "Splitting the change"
    return compute(key, label, lambda told: history.change_between(analysis, start, end, told), session.is_wide)


def crisis_conditions(session: Session) -> Mapping[str, Conditions]:
    analysis, key = session.analysis, session.fit_key("crises")
    label = "Fitting each crisis"
    return compute(key, label, lambda told: history.crisis_conditions(analysis, told), session.is_wide, FITS)


def known(session: Session) -> Known:
    """What the pages have worked out so far, for a report to use again."""
    analysis = session.analysis
    end = history.change_range(analysis)[1]
    return Known(
        RESULTS.get(_timeline_key(session, history.YEARS)),
        RESULTS.get(session.past_key("change", history.month_before(analysis, end), end)),
        FITS.get(session.fit_key("crises")),
    )
