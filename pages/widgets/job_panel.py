"""The button, progress bar and cancel of a long job. Nothing starts until the button is pressed."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from pages.runtime.foreground import RESULTS, WORKERS
from pages.runtime.job_process import Calls
from pages.runtime.workers import Job
from pages.state.session import Session
from pages.widgets import sign_in, ui


def job_results(session: Session, kind: str, key: str, label: str, calls: Callable[[], Calls]) -> dict[str, Any] | None:
    """The results for ``key`` if they exist; otherwise draw the controls. A user has one job of each ``kind``."""
    job = session.jobs.get(kind)
    if job and job.key == key:
        if not job.finished.is_set():
            _watch(session, kind, job)
            return None
        if job.results:
            return job.results
        ui.error(job.error or "The job was cancelled in another tab.")
    elif results := RESULTS.get(key):
        return results
    if st.button(label, type="primary", icon=":material/play_arrow:", key=f"start_{kind}"):
        _cancel(session, kind)
        session.jobs[kind] = WORKERS.start(key, calls(), session.owner)
        st.rerun()
    return None


def _cancel(session: Session, kind: str) -> None:
    if job := session.jobs.pop(kind, None):
        WORKERS.cancel(job, session.owner)


@st.fragment(run_every=0.6)
def _watch(session: Session, kind: str, job: Job) -> None:
    if not sign_in.admitted():
        st.rerun()
    ahead = WORKERS.ahead_of(job)
    status = f"Number {ahead} in the queue." if ahead else f"{job.progress:.0%} done."
    st.progress(job.progress, f"{status} You can use other pages meanwhile.")
    if st.button("Cancel", key=f"cancel_{kind}"):
        _cancel(session, kind)
        st.rerun()
    if job.finished.is_set():
        st.rerun()
