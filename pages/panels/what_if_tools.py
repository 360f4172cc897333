"""The what-if page's ways of changing weights, besides typing them."""

import streamlit as st

import nts_core as nts
from nts_core.portfolio.editing import weight_curve
from nts_core.portfolio.limits import percent
from nts_core.report.figures.portfolio import risk_curve
from nts_core.report.tables import Columns, Table
from pages.state.desk import Desk
from pages.widgets import navigation, ui

_SIZES = (0.001, 0.005, 0.01, 0.02, 0.05)
_TRADES: Columns = {
    "sell": ("Sell", "text"),
    "buy": ("Buy", "text"),
    "size": ("Size", "percent"),
    "cocvar": ("CoCVaR after", "percent"),
    "change": ("Change in CoCVaR", "fine_percent"),
}


def best_trades(desk: Desk) -> None:
    analysis = desk.analysis
    size = st.segmented_control(
        "Size of each trade", _SIZES, default=0.01, required=True, format_func=percent, **ui.kept("trade_size")
    )
    trades = nts.best_trades(analysis.model, analysis.working, size, 4, **analysis.levels, **analysis.choice_arguments)
    if trades.empty:
        st.info("No trade of this size lowers CoCVaR within the limits.")
        return

    def apply(sell: str, buy: str, amount: float) -> None:
        weights = desk.analysis.working.copy()
        amount = min(amount, weights[sell])  # a quick second click may find less left
        weights[sell] -= amount
        weights[buy] += amount
        desk.adopt(weights)

    with st.container(gap="xsmall"):
        for rank, (sell, buy, amount, cocvar, change, gain) in enumerate(trades.itertuples(index=False)):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.markdown(
                    f"Sell {percent(amount)} **{ui.plain(sell)}**, buy **{ui.plain(buy)}**  \n"
                    f":small[CoCVaR {cocvar:.2%} ({100 * change:+.3f}) · return "
                    f"{100 * gain * analysis.per_year:+z.2f} points a year]",
                    width="stretch",
                )
                st.button("Apply", f"trade_{rank}", on_click=ui.guarded(apply, sell, buy, amount))
    ui.download(lambda: Table.of("Best next trades", trades, None, _TRADES), "best_trades")


def slider(desk: Desk) -> None:
    analysis, space = desk.analysis, desk.workspace
    movable = analysis.current_risk.shares.sort_values(ascending=False).index.drop(
        [*space.locked, *space.removed], errors="ignore"
    )
    if len(movable) < 2:
        raise nts.NTSError("Moving a weight takes two unlocked holdings. Unlock or add one.")
    left, right = st.columns([1, 2])
    name = left.selectbox("Holding", movable, **ui.kept("moved"))
    weight = float(analysis.working[name])
    most = next(end for end in (5, 25, 50, 100) if 100 * weight < 0.7 * end or end == 100)

    def move(points: float) -> None:
        desk.edit((), working=nts.set_weights(desk.analysis.working, {name: points / 100}, desk.workspace.locked))

    ui.bound(
        right.slider,
        "Weight",
        f"slider_{name}",
        round(100 * weight, 2),
        move,
        min_value=0.0,
        max_value=float(most),
        step=0.1 if most > 5 else 0.05,
        format="%.2f%%",
    )
    curve = weight_curve(
        analysis.model, analysis.working, name, locked=space.locked, most=most / 100, **analysis.levels
    )
    ui.chart(risk_curve(curve, name, weight, analysis.risk.cocvar, analysis.period), "curve")


def add(desk: Desk) -> None:
    analysis = desk.analysis
    ui.bound(
        st.number_input,
        "Cash, % of the portfolio",
        "cash",
        round(100 * float(analysis.working.get(nts.CASH, 0.0)), 2),
        lambda points: desk.type_weights({nts.CASH: points / 100}),
        step=1.0,
        help="Cash earns nothing and carries no risk.",
    )
    absent = [
        name for name in (*analysis.model.assets, analysis.model.benchmark) if not analysis.working.get(name, 0.0)
    ]
    with ui.row():
        name = st.selectbox("Asset to add", absent, key="added")
        points = st.number_input("At, %", 0.01, 100.0, 2.0, 1.0, width=110, key="added_weight")
        st.button("Add", disabled=not absent, on_click=ui.guarded(desk.type_weights, {name: points / 100}))
    ui.caption(
        "Any loaded series can be added, the benchmark too. An asset you remove is not bought back by the optimisers."
    )
    navigation.link("data", "Load more tickers")
