"""A short lesson on a made-up market. It uses none of the loaded data."""

import math

import pandas as pd
import streamlit as st
from scipy.special import ndtr

import nts_core as nts
from nts_core.portfolio.limits import percent
from nts_core.report.figures.model import density_chart
from nts_core.report.figures.risk import estimate_boxes, joint_picture
from pages.runtime.cache import fingerprint
from pages.runtime.foreground import compute
from pages.widgets import shell, ui

LEVELS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5)
THETAS = (0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 20.0, 200.0)
VOLATILITY = 0.012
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

with shell.page("learn", warnings="none"):
    opening = st.container()
    tails, joint, noise = ui.tabs(["1. Heavy tails", "2. From VaR to CoCVaR", "3. Why simulation is noisy"], "lesson")
    with tails:
        controls, tails_chart = st.columns([1, 2], gap="large")
        alpha = controls.slider(
            "α: how rare and extreme the wild days are", 0.1, 1.9, 1.2, 0.1, "%.1f", **ui.kept("learn_alpha")
        )
        theta = controls.select_slider(
            "θ: higher is closer to normal", THETAS, 0.1, "{:g}".format, **ui.kept("learn_theta")
        )
        skew = controls.slider(
            "β, as a share of its limit: below 0, falls are larger", -0.8, 0.8, -0.15, 0.05, **ui.kept("learn_skew")
        )
        controls.expander("The formula").markdown(TAILS)
    with joint:
        controls, joint_chart = st.columns([1, 2], gap="large")
        link = controls.slider(
            "Correlation with the benchmark's shock", -0.95, 0.95, 0.7, 0.05, **ui.kept("learn_link")
        )
        zeta = controls.select_slider(
            "ζ: the benchmark's worst share of days", LEVELS, 0.05, percent, **ui.kept("learn_zeta")
        )
        eta = controls.select_slider(
            "η: the portfolio's worst share of those", LEVELS, 0.05, percent, **ui.kept("learn_eta")
        )
        controls.expander("The formula").markdown(JOINT)

    law = nts.StandardNTS(alpha, theta, skew * math.sqrt(2 * theta / (2 - alpha)))
    names = ["Benchmark", "Portfolio"]
    mu, sigma, beta = (pd.Series(value, names) for value in (0.0, VOLATILITY, law.beta))
    model = nts.NTSModel(alpha, theta, mu, sigma, beta, pd.DataFrame([[1, link], [link, 1]], names, names), names[0])
    risk, var = nts.tail_risk(model, None, eta, zeta), nts.plain_risk(model, None, eta).var

    if joint.open:
        sentence = (
            f"On any day the portfolio's VaR is {var:.1%}. With the benchmark in distress it becomes a "
            f"CoVaR of {risk.covar:.1%}, and beyond that the mean loss, CoCVaR, is {risk.cocvar:.1%}."
        )
        with joint_chart:
            days = model.sample(3000, seed=1)
            picture = joint_picture(days["Benchmark"], days["Portfolio"], risk, "Benchmark")
            ui.chart(
                picture.add_hline(
                    -var, line_dash="dot", line_color="gray", opacity=1, annotation_text=f"VaR {var:.2%}"
                ),
                "joint",
            )
            ui.caption("Try a correlation of 0: CoVaR stays above VaR, because wild days are wild for everyone.")
    elif noise.open:
        sentence = (
            f"Of 10,000 simulated days only about {10_000 * eta * zeta:,.0f} land in the tail, so "
            "estimates of CoCVaR scatter widely."
        )
        controls, noise_chart = noise.columns([1, 2], gap="large")
        reduced = controls.toggle("Make every draw a distress day", **ui.kept("learn_reduced"))
        controls.markdown(
            "Each box holds 40 independent estimates of the same number. Milder levels in step 2 tighten them; "
            "so does spending the draws where the tail is."
        )
        controls.expander("The formula").markdown(NOISE)
        with noise_chart:
            runs = compute(
                fingerprint("lesson", law, link, eta, zeta, reduced),
                "Simulating",
                lambda progress: nts.simulation_runs(
                    model,
                    None,
                    (1000, 5000, 10_000, 25_000),
                    40,
                    eta=eta,
                    zeta=zeta,
                    estimator="conditional" if reduced else "paper",
                    progress=progress,
                ),
            )
            ui.chart(
                estimate_boxes({f"{size:,} draws": values for size, values in runs.items()}, risk.cocvar, "day"),
                "noise",
            )
    else:
        chance = float(law.cdf(-4))
        odds = f"once in {1 / chance:,.0f} days" if chance > 1e-9 else "almost never"
        sentence = (
            f"Here a fall of four standard deviations comes {odds}; under the normal curve, once in "
            f"{1 / ndtr(-4):,.0f}."
        )
        with tails_chart:
            ui.chart(density_chart(law).update_layout(height=400), "tails")
    with opening:
        ui.lead(
            sentence, f"A made-up market with {VOLATILITY:.1%} daily volatility. The sidebar does not affect this page."
        )
