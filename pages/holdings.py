"""The portfolio as it stands today."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

import nts_core as nts
from nts_core.errors import counted
from nts_core.report.tables import Columns, Table
from nts_core.report.wording import money
from pages.panels import sources
from pages.widgets import navigation, shell, ui
from pages.widgets.asking import read_with_questions

COLUMNS: Columns = {"sector": ("Sector", "text"), "weight": ("Weight", "percent"), "value": ("Value", "whole")}

with shell.page("holdings") as desk:
    analysis, space = desk.analysis, desk.workspace
    held = analysis.current[analysis.current != 0].sort_values(ascending=False)
    if space.current is None:
        ui.lead("No holdings are loaded, so every asset has the same weight.")
    else:
        worth = f", worth {money(analysis.value)}" if analysis.value else ""
        ui.lead(
            f"You hold {counted(len(held), 'position')}{worth}; the largest is {held.index[0]} at {held.iloc[0]:.1%}."
        )

    left, right = st.columns(2)
    with left, ui.card():
        ui.heading("Load holdings")
        uploads = st.file_uploader(
            "A broker's or a fund's export", accept_multiple_files=True, max_upload_size=sources.UPLOAD_MB
        )
        example = "\n".join(f"{name} {weight}%" for name, weight in zip(analysis.model.assets, (50, 45), strict=False))
        pasted = st.text_area(
            "Or paste weights, values or share counts",
            placeholder=f"{example}\nCash 5%",
            height=120,
            **ui.kept("pasted"),
        )
        st.button("Read them")  # leaving the text box is what sends it
        files = [(upload.name, upload.getvalue()) for upload in uploads] or [("pasted text", pasted.encode())]

        def read(**answers: Any) -> nts.Holdings:
            return nts.read_holdings(files, space.data.prices.columns, prices=space.data.quotes["price"], **answers)

        identity = ([upload.file_id for upload in uploads], pasted, id(space.data))
        holdings = read_with_questions("holdings", identity, read) if uploads or pasted.strip() else None
        if holdings and holdings.weights is not space.current:
            ui.bullets([f"Holdings matched: {len(holdings.weights)}.", *holdings.notes])
            use = ui.guarded(
                lambda new: desk.start_over(desk.workspace.with_holdings(new)), holdings, done="Holdings loaded."
            )
            st.button("Use these holdings", type="primary", on_click=use)

    with right, ui.card():
        ui.heading("Current holdings")
        frame = pd.DataFrame({"sector": analysis.sectors[held.index], "weight": held})
        ui.table(
            Table.of(
                "Holdings", frame.assign(value=held * analysis.value) if analysis.value else frame, "Holding", COLUMNS
            ),
            "holdings",
            9,
        )
        ui.bullets(space.holdings_notes)
        with ui.row():
            navigation.link("what_if", "Try other weights")
            if space.current is not None:
                blank = replace(
                    space, current=None, working=None, locked=(), removed=(), quotes={}, holdings_notes=(), unmatched={}
                )
                st.button("Back to equal weights", on_click=ui.guarded(desk.start_over, blank))

    if space.unmatched:
        ui.heading(f"Not matched to any loaded prices ({len(space.unmatched)})")
        ui.caption("To include them, load their prices on the Data page, then load these holdings again.")
        shares = pd.Series(space.unmatched, dtype=float).to_frame("share")
        ui.table(
            Table.of("Unmatched", shares, "Holding", {"share": ("Share of the file's value", "percent")}),
            "unmatched",
            6,
        )
