"""Questions about a file, and the preview in which the user points at its table."""

from streamlit.testing.v1 import AppTest


def reader(files):
    import streamlit as st

    import nts_core as nts
    from pages.widgets.asking import read_with_questions

    def read(**answers):
        return nts.read_holdings(files, **answers)

    held = read_with_questions("held", 1, read, files=files)
    st.session_state["value"] = held and held.value


def opened(*files):
    return AppTest.from_function(
        reader, args=([(name, text.encode()) for name, text in files],), default_timeout=60
    ).run()


def test_pointing_at_one_of_two_files():
    app = opened(("good.csv", "Ticker,Value\nA,100"), ("odd.csv", "Ticker,Price,Close\nB,5,20\nC,6,30"))
    assert "no weights, values or share counts" in app.error[0].value
    assert app.selectbox("held_file").value == "odd.csv"
    app.selectbox("held_point_1_column").set_value("Column 3")
    app.selectbox("held_point_1_kind").set_value("value").run()
    app.button("held_point_1_read").click().run()
    assert app.session_state["value"] == 150


def test_the_funds_value_is_typed():
    app = opened(("a.csv", "Ticker,Value\nA,510\nB,-500"))
    app.number_input[0].set_value(1000.0)
    next(button for button in app.button if button.label == "Use this value").click().run()
    assert app.session_state["value"] == 1000
