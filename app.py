"""The dashboard's entry point: streamlit run app.py"""

from pages.common import navigation

navigation.declare().run()
