"""A class on one local server: everyone edits weights and steps the budget while one runs backtests.

The users speak Streamlit's websocket protocol, since so many browsers on the server's machine would measure the
browsers. Each checks every answer against its own weights, so another user's state would show as a wrong figure.
"""

import argparse
import asyncio
import json
import random
import sys
import time
from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np
import psutil
from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import connect

import nts_core as nts
from benchmarks.common import machine, print_table
from nts_core.workspace.workspace import sample_workspace
from tests.browser_tools import server

PAUSE = (2.0, 6.0)  # seconds between one user's actions


class Tally:
    def __init__(self) -> None:
        self.waits: dict[str, list[float]] = defaultdict(list)
        self.errors: list[str] = []
        self.wrong: list[str] = []
        self.checked = self.backtests = 0

    def check(self, shown: str, expected: str) -> None:
        self.checked += 1
        if expected not in shown:
            self.wrong.append(f"{expected!r} is not in {shown!r}")


class User:
    def __init__(self, socket: Any, tally: Tally) -> None:
        self.socket, self.tally, self.page, self.headline = socket, tally, "", ""
        self.ids: dict[str, str] = {}
        self.values: dict[str, dict[str, Any]] = {}
        self.fragments: dict[str, str] = {}
        """Each widget's fragment, if it is in one."""

    async def act(self, kind: str, page: str | None = None, fragment: str = "", **widget: Any) -> None:
        request = BackMsg()
        request.rerun_script.fragment_id = fragment or self.fragments.get(widget.get("id", ""), "")
        if page is None:
            request.rerun_script.page_script_hash = self.page
        else:
            request.rerun_script.page_name = page
        # A browser sends every widget's value each time, but a click only once.
        states = self.values | ({widget["id"]: widget} if widget else {})
        self.values = {key: state for key, state in states.items() if "trigger_value" not in state}
        for state in states.values():
            request.rerun_script.widget_states.widgets.add(**state)
        start = time.perf_counter()
        await self.socket.send(request.SerializeToString())
        while True:
            message = ForwardMsg.FromString(await asyncio.wait_for(self.socket.recv(), 120))
            self._read(message.delta.new_element, message.delta.fragment_id)
            self.page = message.navigation.page_script_hash or self.page
            if message.HasField("script_finished") and message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                break
        self.tally.waits[kind].append(time.perf_counter() - start)

    def _read(self, element: Any, fragment: str) -> None:
        kind = element.WhichOneof("type")
        if kind == "heading" and element.heading.tag == "h2":
            self.headline = element.heading.body
        elif kind in ("button", "number_input", "bidi_component"):
            widget = getattr(element, kind)
            self.ids[widget.component_name if kind == "bidi_component" else widget.label] = widget.id
            self.fragments[widget.id] = fragment
        elif kind == "exception" or (kind == "alert" and element.alert.format == Alert.ERROR):
            self.tally.errors.append(element.alert.body or element.exception.message)


async def student(user: User, number: int, model: nts.NTSModel, until: float) -> None:
    rng, weights, edits = random.Random(number), nts.tail_risk(model).weights, 0
    own = model.assets[number % len(model.assets)]
    while time.monotonic() < until:
        await user.act("Open What-if", "what_if")
        for _ in range(rng.randint(4, 8)):
            await asyncio.sleep(rng.uniform(*PAUSE))
            points, edits = rng.uniform(6, 60), edits + 1
            edit = {"id": edits, "action": "weight", "name": own, "value": str(points)}
            await user.act("Edit a weight", id=user.ids["weights_table"], json_value=json.dumps({"edits": [edit]}))
            weights = nts.set_weights(weights, {own: points / 100})
            expected = f"{nts.tail_risk(model, weights).cocvar:.2%}"
            user.tally.check(user.headline, f"to {expected}")
        await user.act("Open Risk budgeting (200 new steps)", "budgeting")
        for step in range(1, 4):
            await asyncio.sleep(rng.uniform(*PAUSE))
            await user.act("Step the budget", id=user.ids["Step"], trigger_value=True)
            user.tally.check(user.headline, f"After {step} of")
            user.tally.check(user.headline, f"from {expected}")


async def teacher(user: User, until: float) -> None:
    await user.act("Backtest page", "backtest")
    while time.monotonic() < until:
        # A new window each time, so that no run comes from the cache.
        await user.act("Backtest page", id=user.ids["Window, days"], double_value=900 + user.tally.backtests)
        await user.act("Backtest page", id=user.ids["Run the backtest"], trigger_value=True)
        while "were expected" not in user.headline and time.monotonic() < until:
            await asyncio.sleep(0.6)
            await user.act("Backtest page", fragment=user.fragments[user.ids["Cancel"]])
        user.tally.backtests += "were expected" in user.headline


async def run_class(url: str, pid: int, users: int, duration: float) -> tuple[Tally, list[float]]:
    tally, model, until = Tally(), nts.analyse(sample_workspace()).model, time.monotonic() + duration

    async def attend(number: int) -> None:
        async with connect(f"ws{url[4:]}/_stcore/stream", max_size=None, proxy=None, ping_interval=None) as socket:
            user = User(socket, tally)
            await user.act("Arrive, all at once, on a fresh server", "")
            await asyncio.sleep(random.Random(number).uniform(0, 2 * PAUSE[1]))
            await (student(user, number, model, until) if number else teacher(user, until))

    async def watch_memory() -> list[float]:
        readings = []
        for _ in range(10):
            await asyncio.sleep(duration / 10)
            with suppress(psutil.Error):
                readings.append(psutil.Process(pid).memory_info().rss / 1e6)
        return readings

    memory = asyncio.create_task(watch_memory())
    outcomes = await asyncio.gather(*map(attend, range(users)), return_exceptions=True)
    tally.errors += [repr(outcome) for outcome in outcomes if outcome]
    return tally, await memory


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=100)
    parser.add_argument("--seconds", type=float, default=420)
    options = parser.parse_args()
    with server() as (url, process):
        tally, memory = asyncio.run(run_class(url, process.pid, options.users, options.seconds))
        busy = sum(psutil.Process(process.pid).cpu_times()[:2])
    print(
        f"{machine()}; {options.users} users for {options.seconds:.0f} s, acting every {PAUSE[0]:g} to {PAUSE[1]:g} s\n"
    )
    rows = [
        (kind, len(waits), *(f"{wait:.2f} s" for wait in np.percentile(waits, [50, 95, 100])))
        for kind, waits in tally.waits.items()
    ]
    print_table(("Action", "Count", "Median", "95th percentile", "Slowest"), rows)
    print(f"Errors: {len(tally.errors)}.", *dict.fromkeys(tally.errors))
    print(f"Figures that were not the user's own: {len(tally.wrong)} of {tally.checked}.", *tally.wrong[:5])
    print(f"Backtests finished: {tally.backtests}.")
    print(f"Server CPU per action, its workers aside: {1000 * busy / sum(map(len, tally.waits.values())):.0f} ms.")
    print(f"Server memory every {options.seconds / 10:.0f} s, MB:", ", ".join(f"{reading:.0f}" for reading in memory))
    return 1 if tally.errors or tally.wrong else 0


if __name__ == "__main__":
    sys.exit(main())
