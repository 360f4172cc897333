"""Every registered constraint reaches the optimisers, the saved workspace, the form and the report."""

from dataclasses import replace

import pytest

import nts_core as nts
from nts_core.analysis.compliance import broken_limits
from nts_core.optimisation.constraints.registry import CONSTRAINTS
from nts_core.report.tables.trade_tables import policy_lines
from nts_core.workspace.workspace import sample_workspace
from pages.panels.limits.limit_fields import FIELDS

SHORTS = nts.Policy(minimum=-0.2)
# Shares of the allowed range would suit no unit, so the test seeks a bound that binds among these.
BOUNDS = (0.02, 0.1, 0.3, 1.2, 5)
each_constraint = pytest.mark.parametrize("constraint", CONSTRAINTS, ids=lambda constraint: constraint.name)


@pytest.fixture(scope="module")
def free():
    analysis = nts.analyse(replace(sample_workspace(), policy=SHORTS))
    return analysis, nts.optimise(analysis.model, **analysis.choice_arguments).weights


def under(analysis, policy):
    return replace(analysis, workspace=replace(analysis.workspace, policy=policy))


def is_broken(analysis, weights):
    return (nts.check_limits(analysis.model, weights, **analysis.choice_arguments)["state"] == "broken").any()


def binding(constraint, free):
    """An analysis with a bound that the free optimum breaks, and its own optimum."""
    analysis, unbound = free
    for bound in BOUNDS:
        try:
            limited = under(analysis, replace(SHORTS, **{constraint.name: bound}))
            if is_broken(limited, unbound):
                return limited, nts.optimise(limited.model, time_limit=1, **limited.choice_arguments)
        except nts.NTSError:
            continue
    pytest.fail(f"No bound on {constraint.name} both bound and could be met.")


@each_constraint
def test_it_reaches_the_optimiser_the_file_and_the_report(constraint, free):
    limited, best = binding(constraint, free)
    assert not is_broken(limited, best.weights)
    assert best.risk.cocvar > limited.risk_of(free[1]).cocvar
    policy = limited.workspace.policy
    assert nts.open_workspace(nts.save_workspace(limited.workspace)).policy == policy
    assert constraint.wording(getattr(policy, constraint.name)) in policy_lines(limited)


@each_constraint
def test_it_has_a_field_in_the_form_and_refuses_text(constraint):
    assert FIELDS[constraint.name].title == constraint.title
    for holder in (nts.Limits, nts.Policy):
        with pytest.raises(nts.NTSError, match=constraint.label[1:]):
            holder(**{constraint.name: "much"})


def test_bands_hold_around_todays_weights_and_are_not_broken_by_them(free):
    banded = under(free[0], nts.Policy(band=0.02, sector_band=0.03, max_multiple=1.2))
    change = nts.optimise(banded.model, **banded.choice_arguments).weights - banded.current
    assert change.min() == pytest.approx(-0.02) and change.max() == pytest.approx(0.01)
    assert change.groupby(banded.sectors).sum().abs().max() == pytest.approx(0.03)
    assert broken_limits(banded) == []
