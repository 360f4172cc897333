"""The dashboard's entry point: streamlit run app.py"""

from pages.widgets import navigation

navigation.declare().run()
