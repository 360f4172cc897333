"""Six short lessons on made-up markets. They use none of the loaded data."""

import streamlit as st

from pages.panels.learn import lessons
from pages.widgets import shell, ui

LESSONS = {
    "1. Heavy tails": lessons.heavy_tails,
    "2. From VaR to CoCVaR": lessons.joint_falls,
    "3. Why simulation is noisy": lessons.noise,
    "4. Following volatility": lessons.following,
    "5. What a hedge removes": lessons.hedging,
    "6. A put or a future": lessons.put_or_future,
}

with shell.page("learn", warnings="none"):
    opening = st.container()
    for tab, lesson in zip(ui.tabs(list(LESSONS), "lesson"), LESSONS.values(), strict=True):
        if tab.open:
            controls, picture = tab.columns([1, 2], gap="large")
            sentence, market = lesson(controls, picture)
            with opening:
                ui.lead(sentence, f"A made-up market: {market}. Neither the sidebar nor another lesson affects it.")
