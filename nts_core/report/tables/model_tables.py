"""Tables of the fitted model."""

from nts_core.analysis.analysis import Analysis
from nts_core.analysis.results.fit_views import parameters
from nts_core.report.tables.table import Columns, Table


def parameter_table(analysis: Analysis) -> Table:
    model = analysis.fit.model
    table = parameters(analysis).rename(index=analysis.label)
    if table["beta"].equals(table["beta_unadjusted"]):
        table = table.drop(columns="beta_unadjusted")
    columns: Columns = {
        "mu": (f"{'Mean μ' if model.means is None else 'Window mean'}, 1 {analysis.period}", "fine_percent"),
        "sigma": (f"Volatility σ, 1 {analysis.period}", "fine_percent"),
        "correlation": ("Benchmark correlation", "decimal"),
        "beta_unadjusted": ("Skew β, fitted alone", "number"),
        "beta": ("Skew β, as used", "number"),
        "ks_distance": ("KS distance", "number"),
        "ks_pvalue": ("KS p-value", "number"),
    }
    return Table.of("Parameters", table, "Series", columns)
