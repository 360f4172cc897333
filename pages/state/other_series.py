"""The fit with yields, factors or currencies besides the assets, shared by shocks, factors and users."""

import nts_core as nts
from nts_core.analysis.other_series import wider_model
from pages.runtime.foreground import FITS, compute
from pages.state.session import Session


def model(session: Session, names: list[str]) -> nts.NTSModel:
    analysis = session.analysis
    if not (extra := sorted(name for name in names if name not in analysis.window.returns)):
        return analysis.model
    key = session.fit_key("wider", extra)
    return compute(key, "Fitting the other series", lambda _: wider_model(analysis, extra), session.is_wide, FITS)
