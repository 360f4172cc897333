"""The change in the holdings' CoCVaR between two dates, by cause and by holding or sector."""

import streamlit as st

from nts_core.analysis import history
from nts_core.report.figures.history import change_bars, waterfall
from nts_core.report.tables.history_tables import change_table
from nts_core.report.text.history_wording import change_note, change_sentence
from pages.state import past
from pages.state.session import Session
from pages.widgets import ui


def draw(session: Session) -> None:
    analysis = session.analysis
    with ui.card(), ui.explained():
        first, last = history.change_range(analysis)
        if first == last:
            ui.caption("No earlier date has enough history for a model.")
            return
        answer = st.container()
        with ui.row():
            # Keyed by the range, so that new prices bring new dates.
            start, end = (
                ui.date_input(label, day, first, last, width=130, **ui.kept(f"{label}_{first}_{last}"))
                for label, day in (("From", history.month_before(analysis, last)), ("To", last))
            )
            by_sector = analysis.sectors.nunique() > 1 and st.toggle("By sector", **ui.kept("change_by_sector"))
            export = st.container(width="content")
        dated = past.change(session, start, end)
        with answer:
            st.markdown(ui.escape_markdown(change_sentence(analysis, dated)))
            if len(dated.change.table):
                left, right = st.columns(2)
                with left:
                    ui.chart(waterfall(dated), "waterfall")
                with right:
                    ui.chart(change_bars(analysis, dated, by_sector), "change_parts")
        with export:
            ui.download(lambda: change_table(analysis, dated), "why_it_changed")
        ui.caption(f"{change_note(analysis, dated)} {analysis.options_note}")
