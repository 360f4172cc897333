"""Tables of the fitted model."""

from nts_core.report.tables import Columns, Table
from nts_core.workspace.analysis import Analysis


def parameter_table(analysis: Analysis) -> Table:
    columns: Columns = {
        "mu": (f"Mean μ, 1 {analysis.period}", "fine_percent"),
        "sigma": (f"Volatility σ, 1 {analysis.period}", "fine_percent"),
        "beta_unadjusted": ("Skew β, fitted alone", "number"),
        "beta": ("Skew β, as used", "number"),
        "ks_distance": ("KS distance", "number"),
        "ks_pvalue": ("KS p-value", "number"),
    }
    return Table.of("Parameters", analysis.fit.table, "Series", columns)
