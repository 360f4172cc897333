"""Keeping what cross-validation said of a proposal, so that later pages promise no more than the optimiser did."""

from nts_core.analysis.proposals import with_evidence
from nts_core.validation.cross_validation import Fair
from pages.state.session import Session


def remember(session: Session, fair: Fair | None) -> None:
    session.use(with_evidence(session.analysis, session.workspace, fair))
