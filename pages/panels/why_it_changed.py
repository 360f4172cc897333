"""The change in the holdings' CoCVaR between two dates, by cause and by holding or sector."""

from datetime import date

import streamlit as st

from nts_core.report.figures.past import change_bars, waterfall
from nts_core.report.past_tables import change_table
from nts_core.report.past_wording import change_note, change_sentence
from nts_core.workspace import past
from pages.runtime.foreground import compute
from pages.state.desk import Desk
from pages.widgets import ui


def change_of(desk: Desk, start: date | None = None, end: date | None = None) -> past.DatedChange:
    analysis = desk.analysis
    end = end or past.change_range(analysis)[1]
    start = start or past.month_before(analysis, end)
    return compute(
        desk.past_key("change", start, end),
        "Splitting the change",
        lambda progress: past.change_between(analysis, start, end, progress),
        heavy=desk.is_wide,
    )


def draw(desk: Desk) -> None:
    analysis = desk.analysis
    with ui.card(), ui.explained():
        first, last = past.change_range(analysis)
        if first == last:
            ui.caption("No earlier date has enough history for a model.")
            return
        answer = st.container()
        with ui.row():
            # Keyed by the range, so that new prices bring new dates.
            start, end = (
                ui.date_input(label, day, first, last, width=130, **ui.kept(f"{label}_{first}_{last}"))
                for label, day in (("From", past.month_before(analysis, last)), ("To", last))
            )
            by_sector = analysis.sectors.nunique() > 1 and st.toggle("By sector", **ui.kept("change_by_sector"))
            export = st.container(width="content")
        dated = change_of(desk, start, end)
        with answer:
            st.markdown(ui.plain(change_sentence(analysis, dated)))
            if len(dated.change.table):
                left, right = st.columns(2)
                with left:
                    ui.chart(waterfall(dated), "waterfall")
                with right:
                    ui.chart(change_bars(analysis, dated, by_sector), "change_parts")
        with export:
            ui.download(lambda: change_table(analysis, dated), "why_it_changed")
        ui.caption(change_note(analysis, dated))
