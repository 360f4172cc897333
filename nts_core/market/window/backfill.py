"""Returns for the days on which a holding has no price, from its link to the benchmark or a proxy."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nts_core.common import Array

FEWEST_RETURNS = 5
"""With fewer returns of its own, a holding only copies its proxy."""
ENOUGH_RETURNS = 20
"""With fewer, it needs a proxy, and its specific risk is blended with a typical stock's."""
MOST_RETURNS = 1000
LOADING_SPREAD = 0.5
"""How far loadings are thought to stray from their prior, which is 1 on the proxy, or else on the benchmark."""
TYPICAL_SPECIFIC = 1.5
"""A typical stock's specific volatility, as a multiple of the benchmark's volatility."""
COPY_SPECIFIC = 0.1
"""The same for a holding that only copies its proxy. Some is needed, or the correlation matrix would be singular."""
_SPELL = 21
_DAYS_BEFORE_1970 = 1_000_000
COLUMNS = ["proxy", "beta", "specific", "observed", "share"]


@dataclass(frozen=True, eq=False)
class Link:
    """A holding's return is ``loadings`` times its guides', plus ``specific`` times the turbulence times a shock."""

    loadings: Array
    specific: float
    observed: int


def turbulence(market: Array) -> Array:
    """How specific risk scales from day to day: as the root of the benchmark's volatility in the weeks around."""
    variance = pd.Series(market**2).rolling(_SPELL, center=True, min_periods=1).mean().to_numpy()
    return np.maximum(variance, 1e-3 * variance.mean() + 1e-24) ** 0.25


def fit_link(own: Array, guides: Array) -> Link | None:
    """From log prices by date: the holding's, and its guides' with the benchmark first. None if there are too few.

    A return may span several of the benchmark's dates, and then counts for less.
    """
    dated = ~np.isnan(guides[:, 0])
    own, guides = own[dated], guides[dated]
    rows = np.flatnonzero(~np.isnan(own) & ~np.isnan(guides).any(axis=1))[-MOST_RETURNS - 1 :]
    if (count := len(rows) - 1) < FEWEST_RETURNS:
        return None
    prior = np.eye(guides.shape[1])[-1]
    if not np.diff(own[rows]).any():
        return Link(0 * prior, 0.0, count)
    market = np.diff(guides[:, 0])
    daily = turbulence(market)
    spread = np.sqrt(np.diff(np.r_[0.0, np.cumsum(daily**2)][rows]))
    y, x = np.diff(own[rows]) / spread, np.diff(guides[rows], axis=0) / spread[:, None]
    residual = y - x @ np.linalg.lstsq(x, y)[0]
    typical = TYPICAL_SPECIFIC**2 * market.var() / np.mean(daily**2)
    trust = min(count / ENOUGH_RETURNS, 1.0)
    variance = trust * residual @ residual / (count - len(prior)) + (1 - trust) * typical
    pull = variance / LOADING_SPREAD**2 * np.eye(len(prior))
    loadings = np.linalg.lstsq(x.T @ x + pull, x.T @ y + pull @ prior)[0]
    return Link(loadings, float(np.sqrt(variance)), count)


def fill_returns(name: str, own: Array, guides: Array, link: Link, days: np.ndarray, daily: Array) -> Array:
    """The holding's returns on a calendar: real where ``own``, its log prices, has both ends, and else estimated.

    ``guides`` are returns, and ``days`` and ``daily`` are each return's day number and turbulence.
    """
    returns = np.diff(own)
    missing = np.isnan(returns)
    shocks = daily[missing] * _shocks(name, days[missing])
    if missing.sum() > ENOUGH_RETURNS and shocks.any():
        # Chance must add neither to the holding's link nor to its specific risk.
        known = np.column_stack([np.ones(len(shocks)), guides[missing]])
        shocks -= known @ np.linalg.lstsq(known, shocks)[0]
        shocks *= np.linalg.norm(daily[missing]) / np.linalg.norm(shocks)
    returns[missing] = guides[missing] @ link.loadings + link.specific * shocks
    priced = np.flatnonzero(~np.isnan(own))
    if len(priced) > 1:
        # Across a gap between two real prices, the estimates add up to the real move.
        lengths, path = np.diff(priced), np.r_[0.0, np.cumsum(returns)]
        shortfall = np.where(lengths > 1, np.diff(own[priced]) - np.diff(path[priced]), 0.0)
        returns[priced[0] : priced[-1]] += np.repeat(shortfall / lengths, lengths)
    return returns


def _shocks(name: str, days: np.ndarray) -> Array:
    """Logistic draws of unit variance, each fixed by the holding's name and the date."""
    if not len(days):
        return np.zeros(0)
    stream = np.random.PCG64(zlib.crc32(str(name).encode(errors="replace"))).advance(int(days[0]) + _DAYS_BEFORE_1970)
    uniform = np.random.Generator(stream).random(days[-1] - days[0] + 1)[days - days[0]].clip(1e-4, 1 - 1e-4)
    return np.log(uniform / (1 - uniform)) * np.sqrt(3) / np.pi


def estimate_returns(
    prices: pd.DataFrame,
    rows: np.ndarray,
    complete: pd.DataFrame,
    wanted: list[str],
    proxies: Mapping[str, str],
    scales: Mapping[str, float],
    specific: bool = True,
) -> tuple[dict[str, Array], pd.DataFrame]:
    """The returns between ``rows`` of ``prices`` for those of ``wanted`` that can be estimated, and how each was.

    ``complete`` holds the real returns, the benchmark's first. A link uses no price after the window, unless the
    holding has too few before. A holding that copies its proxy moves ``scales`` times as far. Without ``specific``,
    an estimate is only what the guides imply.
    """
    benchmark, table = complete.columns[0], {}
    filled: dict[str, Array] = {}
    days = complete.index.to_numpy().astype("datetime64[D]").astype(int)
    market = complete[benchmark].to_numpy()
    daily, known = turbulence(market), slice(rows[-1] + 1)

    def log_prices(name: str) -> Array:
        values = prices[name].to_numpy() if name in prices else np.full(len(prices), np.nan)
        return np.log(np.where(values > 0, values, np.nan))

    benchmark_prices = log_prices(benchmark)
    for name in sorted(wanted, key=lambda name: name in proxies):  # a proxy may itself be young
        proxy = proxies.get(name, benchmark)
        proxy = proxy if proxy in complete or proxy in filled else benchmark
        own, guides, levels = log_prices(name), market[:, None], benchmark_prices[:, None]
        if proxy != benchmark:
            guides = np.column_stack([market, filled[proxy] if proxy in filled else complete[proxy]])
            levels = np.column_stack([benchmark_prices, log_prices(proxy)])
        link = fit_link(own[known], levels[known])
        if link is None or link.observed < ENOUGH_RETURNS:
            link = fit_link(own, levels)
        has_proxy = proxies.get(name) == proxy
        if link is None and has_proxy:
            scale = scales.get(name, 1.0)
            own_risk = COPY_SPECIFIC * scale * guides[:, -1].std() / np.sqrt(np.mean(daily**2))
            link = Link(scale * np.eye(guides.shape[1])[-1], own_risk, 0)
        if link is not None and (has_proxy or link.observed >= ENOUGH_RETURNS):
            filled[name] = fill_returns(name, own[rows], guides, link, days, daily * specific)
            centred = market - market.mean()
            beta = centred @ guides @ link.loadings / (centred @ centred or 1.0)
            real = 1 - np.isnan(np.diff(own[rows])).mean()
            table[name] = proxy, beta, link.specific * np.sqrt(np.mean(daily**2)), link.observed, real
    return filled, estimates_table({name: table[name] for name in wanted if name in table})


def estimates_table(rows: Mapping[str, tuple] | None = None) -> pd.DataFrame:
    rows = rows or {}
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="ticker"), COLUMNS)
