"""What a table of returns must satisfy before anything is estimated from it."""

import numpy as np
import pandas as pd

from nts_core.errors import NTSError, name_some

MIN_PERIODS = 60


def checked_returns(returns: pd.DataFrame, benchmark: str) -> pd.DataFrame:
    """The returns as floats with the benchmark first, or an error that names the fault."""
    if not isinstance(returns, pd.DataFrame):
        raise NTSError("Returns must be a DataFrame with a column for the benchmark and one for each asset.")
    names = returns.columns
    if names.has_duplicates:
        raise NTSError(f"{name_some(names[names.duplicated()])} appears twice. Rename or remove one column.")
    if benchmark not in names:
        raise NTSError(f"The benchmark {benchmark} is not in the data. Choose one of {name_some(names)}.")
    if len(names) < 2:
        raise NTSError("There are no assets. Add at least one series besides the benchmark.")
    if len(returns) < MIN_PERIODS:
        raise NTSError(
            f"Too few days: {len(returns)} returns, where the fit needs at least {MIN_PERIODS}. Widen the window."
        )
    try:
        ordered = returns[[benchmark, *names.drop(benchmark)]].astype(float)
    except (TypeError, ValueError):
        raise NTSError("Returns must be numbers. Put the dates in the index and remove text columns.") from None
    values = ordered.to_numpy()
    if (gaps := ~np.isfinite(values).all(axis=0)).any():
        raise NTSError(
            f"Returns are missing for {name_some(ordered.columns[gaps])} in part of the window. "
            "Drop those tickers, or move the window to where all have prices."
        )
    if (flat := values.std(axis=0) <= 1e-10 * np.abs(values).max(axis=0)).any():
        raise NTSError(
            f"{name_some(ordered.columns[flat])} is constant over the window, so its risk cannot be estimated. "
            "Remove it or choose another window."
        )
    if (levels := values.min(axis=0) > 0).all():
        raise NTSError(
            f"The values of {name_some(ordered.columns[levels])} never fall below zero, so they look like prices. "
            "Turn them into returns with log_returns first."
        )
    return ordered
