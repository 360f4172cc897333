"""The lessons of the Learn page. Each draws its controls and its picture, and returns its result and its market.

A lesson depends on its own controls alone, so that nothing out of sight can undo it.
"""

import math
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

import nts_core as nts
from nts_core.analysis.results.fit_views import densities
from nts_core.errors import counted
from nts_core.optimisation.constraints.limits import percent
from nts_core.report.figures import theme
from nts_core.report.figures.model import density_chart
from nts_core.report.figures.portfolio import payoff_chart
from nts_core.report.figures.risk import estimate_boxes, joint_picture
from pages.runtime.cache import fingerprint
from pages.runtime.foreground import compute
from pages.widgets import ui

LEVELS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5)
THETAS = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 20.0, 200.0)
ALPHA, THETA, VOLATILITY, CORRELATION = 1.2, 0.1, 0.012, 0.7
OWN_VOLATILITY = 0.018
CALM_DAYS, WILD_DAYS, SPELLS, BREACH_CHANCE = 400, 100, 5, 0.05
PUT_VOLATILITY = 0.25
HEIGHT = 390
MARKET = f"{VOLATILITY:.1%} daily volatility, α = {ALPHA}, θ = {THETA} and no skew"
TAILS = r"""
A day's standardised return is $\beta\,(T-1) + \gamma\sqrt{T}\,\varepsilon$, with $\varepsilon$ standard normal.
$T$ is a random clock with mean 1 and variance $v = (2-\alpha)/(2\theta)$: a large $T$ is a wild day, for every asset
at once. $\gamma = \sqrt{1 - v\beta^2}$ keeps the variance at 1, so $|\beta|$ must stay below $1/\sqrt{v}$.
"""
JOINT = r"""
With $R_0$ the benchmark's return and $R_p$ the portfolio's, distress is

$D: R_0 \le -\mathrm{VaR}_\zeta$

$P(R_p \le -\mathrm{CoVaR} \mid D) = \eta$

and CoCVaR is the mean loss beyond:

$-E[R_p \mid R_p < -\mathrm{CoVaR},\ D]$
"""
NOISE = r"""
Of $M$ draws only about $M\eta\zeta$ land in the tail, so the relative error is near $1/\sqrt{M\eta\zeta}$: a hundred
times the draws for one more digit. Given $T$ the returns are normal, so the other pages sum over $T$ instead.
"""
FOLLOWING = r"""
Each evening the variance moves toward that day's squared return:

$\sigma^2_{t+1} = \lambda\,\sigma^2_t + (1-\lambda)\,r_t^2$

where $\lambda$ halves a day's weight after the half-life. The next day's VaR is a fixed multiple of $\sigma_{t+1}$.
"""
HEDGING = r"""
Each stock moves one for one with the index, plus a shock of its own with volatility $s$. With $n$ stocks, and a share
$h$ of their value sold short in the index, the variance is

$(1-h)^2\sigma_0^2 + s^2/n$

The hedge reaches only the first term.
"""


def market(correlation: float, volatility: float = VOLATILITY) -> nts.NTSModel:
    """A benchmark, and a portfolio with this ``volatility``. Without skew, ``correlation`` is that of their returns."""
    names = ["Benchmark", "Portfolio"]
    zero, sigma = pd.Series(0.0, names), pd.Series([VOLATILITY, volatility], names)
    rho = pd.DataFrame([[1, correlation], [correlation, 1]], names, names)
    return nts.NTSModel(ALPHA, THETA, zero, sigma, zero, rho, names[0])


def heavy_tails(controls: Any, picture: Any) -> tuple[str, str]:
    alpha = controls.slider(
        "α: how rare and extreme the wild days are", 0.1, 1.9, ALPHA, 0.1, "%.1f", **ui.kept("learn_alpha")
    )
    theta = controls.select_slider(
        "θ: higher is closer to normal", THETAS, THETA, "{:g}".format, **ui.kept("learn_theta")
    )
    skew = controls.slider(
        "β, as a share of its limit: below 0, falls are larger", -0.8, 0.8, -0.15, 0.05, **ui.kept("learn_skew")
    )
    controls.expander("The formula").markdown(TAILS)
    law = nts.StandardNTS(alpha, theta, skew * math.sqrt(2 * theta / (2 - alpha)))
    with picture:
        ui.chart(density_chart(densities(law)).update_layout(height=HEIGHT), "tails")
    chance = float(law.cdf(-4))
    odds = f"once in {1 / chance:,.0f} days" if chance > 1e-9 else "almost never"
    return (
        f"Here a fall of four standard deviations comes {odds}; under the normal curve, once in {1 / ndtr(-4):,.0f}.",
        "its volatility stays the same, whatever the sliders say",
    )


def _levels(controls: Any, key: str) -> tuple[float, float]:
    zeta = controls.select_slider(
        "ζ: the benchmark's worst share of days", LEVELS, 0.05, percent, **ui.kept(f"{key}_zeta")
    )
    eta = controls.select_slider(
        "η: the portfolio's worst share of those", LEVELS, 0.05, percent, **ui.kept(f"{key}_eta")
    )
    return eta, zeta


def joint_falls(controls: Any, picture: Any) -> tuple[str, str]:
    link = controls.slider("Correlation with the benchmark", -0.95, 0.95, CORRELATION, 0.05, **ui.kept("learn_link"))
    eta, zeta = _levels(controls, "learn")
    controls.expander("The formula").markdown(JOINT)
    model = market(link)
    risk, var = nts.tail_risk(model, None, eta, zeta), nts.plain_risk(model, None, eta).var
    with picture:
        days = model.sample(3000, seed=1)
        figure = joint_picture(days["Benchmark"], days["Portfolio"], risk, "Benchmark").update_layout(
            height=HEIGHT - 30
        )
        figure.add_hline(-var, line_dash="dot", line_color="gray", opacity=1, annotation_text=f"VaR {var:z.2%}")
        ui.chart(figure, "joint")
        ui.caption("Try a correlation of 0: CoVaR stays above VaR, because wild days are wild for everyone.")
    return (
        f"On any day the portfolio's VaR is {var:z.1%}. With the benchmark in distress it becomes a CoVaR of "
        f"{risk.covar:z.1%}, and beyond that the mean loss, CoCVaR, is {risk.cocvar:z.1%}.",
        MARKET,
    )


def noise(controls: Any, picture: Any) -> tuple[str, str]:
    eta, zeta = _levels(controls, "learn_noise")
    reduced = controls.toggle("Make every draw a distress day", **ui.kept("learn_reduced"))
    controls.markdown(
        "Each box holds 40 independent estimates of the same number. Milder levels tighten them; so does spending "
        "the draws where the tail is."
    )
    controls.expander("The formula").markdown(NOISE)
    model, estimator = market(CORRELATION), "conditional" if reduced else "paper"
    sizes = (1000, 5000, 10_000, 25_000)
    with picture:
        simulate = partial(nts.simulation_runs, model, None, sizes, 40, eta=eta, zeta=zeta, estimator=estimator)
        runs = compute(fingerprint("lesson", eta, zeta, estimator), "Simulating", simulate)
        boxes = {f"{size:,} draws": values for size, values in runs.items()}
        exact = nts.tail_risk(model, None, eta, zeta).cocvar
        ui.chart(estimate_boxes(boxes, exact, "day").update_layout(height=HEIGHT), "noise")
    in_tail = 10_000 * eta * (1 if reduced else zeta)
    return (
        f"Of 10,000 simulated days about {in_tail:,.0f} land in the tail, and the fewer they are, the more the "
        "estimates of CoCVaR scatter.",
        f"{MARKET}, with a correlation of {CORRELATION}",
    )


@cache
def _shocks() -> pd.Series:
    days = SPELLS * (CALM_DAYS + WILD_DAYS) + CALM_DAYS
    return pd.Series(np.random.default_rng(1).standard_normal(days))


def spells(wildness: float, half_life: float) -> pd.DataFrame:
    """Days of calm and wild spells, with a fixed VaR and a following one, each breached equally often in all."""
    wild = _shocks().index % (CALM_DAYS + WILD_DAYS) >= CALM_DAYS
    returns = _shocks() * np.where(wild, wildness, 1.0)
    returns *= VOLATILITY / returns.std()
    known_the_day_before = (returns**2).ewm(halflife=half_life, min_periods=20).mean().shift() ** 0.5
    days = pd.DataFrame({"return": returns, "wild": wild, "volatility": known_the_day_before}).dropna()
    return days.assign(
        fixed=days["return"].quantile(BREACH_CHANCE),
        following=days["volatility"] * (days["return"] / days["volatility"]).quantile(BREACH_CHANCE),
    )


def following(controls: Any, picture: Any) -> tuple[str, str]:
    wildness = controls.slider(
        "Wild spells are this many times as volatile", 1.0, 5.0, 3.0, 0.5, "%.1f", **ui.kept("learn_wildness")
    )
    half_life = controls.select_slider(
        "Half-life of the forecast's memory, days", (2, 5, 10, 20, 60, 250), 10, **ui.kept("learn_memory")
    )
    controls.markdown(
        "Over all days, both lines are breached exactly as often as promised. The fixed one spends its breaches when "
        "they hurt most. A long memory follows too late, and a very short one chases noise."
    )
    controls.expander("The formula").markdown(FOLLOWING)
    days = spells(wildness, half_life)
    wild, x = days[days["wild"]], days.index.to_numpy()
    fixed, followed = ((wild["return"] < wild[name]).mean() for name in ("fixed", "following"))
    traces = [
        theme.dots(x, days["return"].to_numpy("float32"), "A day's return", theme.NEUTRAL, 3, opacity=0.6),
        theme.line(x[[0, -1]], days["fixed"].to_numpy()[:2], "Fixed VaR", theme.GAUSSIAN, "dash"),
        theme.line(x, days["following"].to_numpy("float32"), "VaR that follows volatility", theme.COCVAR, width=2),
    ]
    with picture:
        ui.chart(theme.figure(traces, theme.axis("Day", "d"), theme.percent_axis("Return"), HEIGHT), "following")
    return (
        f"A VaR promised for {BREACH_CHANCE:.0%} of days is breached on {fixed:.0%} of the days in wild spells if it "
        f"is fixed, and on {followed:.0%} if it follows volatility.",
        f"normal returns, calm for {CALM_DAYS} days and then wild for {WILD_DAYS}",
    )


def hedged_risks(stocks: int, shares: np.ndarray) -> np.ndarray:
    """CoCVaR with each of these ``shares`` of the portfolio's value sold short in the benchmark."""
    volatility = math.hypot(VOLATILITY, OWN_VOLATILITY / math.sqrt(stocks))
    model = market(VOLATILITY / volatility, volatility)
    return np.array([nts.tail_risk(model, {"Portfolio": 1, "Benchmark": -h, nts.CASH: h}).cocvar for h in shares])


def hedging(controls: Any, picture: Any) -> tuple[str, str]:
    points = controls.slider("Share of the market's risk hedged", 0, 100, 50, 5, "%d%%", **ui.kept("learn_hedged"))
    stocks = controls.select_slider("Stocks held", (1, 2, 5, 10, 20, 50, 200), 5, **ui.kept("learn_stocks"))
    controls.markdown(
        "Selling the index takes away the part of each fall that is the market's, and the same part of each rise. The "
        "stocks' own shocks stay, and they too are largest on wild days. Only holding more stocks shrinks those."
    )
    controls.expander("The formula").markdown(HEDGING)
    shares, chosen = np.linspace(0, 1, 21), points // 5
    risks = compute(fingerprint("hedge lesson", stocks), "Hedging", lambda _: hedged_risks(stocks, shares))
    traces = [
        theme.line(shares, risks, "CoCVaR", theme.COCVAR),
        theme.line(
            [0, 1],
            [risks[-1]] * 2,
            "The stocks' own risk",
            theme.NEUTRAL,
            "dash",
            fill="tozeroy",
            fillcolor=theme.SHADE,
        ),
        theme.dots(shares[[chosen]], risks[[chosen]], "Your hedge", theme.WORKING, 14, "star", cliponaxis=False),
    ]
    with picture:
        loss = theme.percent_axis("Loss, 1 day", rangemode="tozero")
        ui.chart(theme.figure(traces, theme.percent_axis("Share hedged"), loss, HEIGHT), "hedging")
    left = "What is left" if points == 100 else f"A full hedge would leave {risks[-1]:.1%}, which"
    left += " is the stocks' own risk."
    return (
        f"Hedging {points}% of the market takes the CoCVaR of {counted(stocks, 'stock')} from {risks[0]:.1%} to "
        f"{risks[chosen]:.1%}. {left}",
        f"{MARKET}; each stock adds {OWN_VOLATILITY:.1%} of its own",
    )


def put_or_future(controls: Any, picture: Any) -> tuple[str, str]:
    move = controls.slider("The market's move in a month, %", -30, 20, -15, **ui.kept("lesson_move")) / 100
    strike = controls.slider("The put's strike, % of today's price", 80, 100, 95, **ui.kept("lesson_strike")) / 100
    controls.markdown(
        "A short future takes away the same share of every move, up or down, and costs nothing today. "
        "A put costs its premium whatever happens. It does little in a small fall, stops a large one, "
        "and leaves a rise alone."
    )
    put = nts.Option("Market", "put", strike, 1 / 12, PUT_VOLATILITY, 1.0)

    def gains(moves: Any) -> dict[str, Any]:
        return {
            "Unhedged": moves,
            "Half sold by a future": moves / 2,
            "With the put": np.maximum(moves, strike - 1) - put.premium,
        }

    moves = np.linspace(-0.3, 0.2, 101)
    with picture:
        ui.chart(payoff_chart(pd.DataFrame(gains(moves), moves), "The market").update_layout(height=HEIGHT), "put")
    _, with_future, with_put = gains(move).values()
    return (
        f"If the market moves {move:+.0%}, the book returns {with_future:+z.1%} with the future, and {with_put:+z.1%} "
        f"with a put that cost {put.premium:.1%}.".replace("-", "−"),
        f"the book is the index, and its options are priced at a volatility of {PUT_VOLATILITY:.0%}",
    )
