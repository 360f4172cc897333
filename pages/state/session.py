"""The portfolio that a tab has open: its workspace, its fitted model, and the history of edits."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd

import nts_core as nts
from nts_core.analysis.contracts import reweighted
from nts_core.analysis.fit_inputs import fit_key, fit_window, window_of
from nts_core.common import Progress
from nts_core.market.window.selection import Window
from nts_core.workspace.drafts import with_newcomers
from nts_core.workspace.workspace import CURRENT, WORKING
from pages.runtime.cache import fingerprint
from pages.runtime.foreground import FITS, HEAVY_ASSETS, compute
from pages.runtime.workers import Job

_MOST_UNDOS = 100
_DATA_KEYS: WeakKeyDictionary[nts.PriceData, str] = WeakKeyDictionary()
Draft = dict[str, Any]


def data_key(data: nts.PriceData) -> str:
    if data not in _DATA_KEYS:
        _DATA_KEYS[data] = fingerprint(data.prices, data.flags, data.currencies)
    return _DATA_KEYS[data]


def analyse(workspace: nts.Workspace) -> nts.Analysis:
    """Like ``nts.analyse``, but each fit is made once for all users."""

    def work(progress: Progress) -> tuple[Window, nts.Fit]:
        window = window_of(workspace)
        return window, fit_window(window, workspace.settings, progress)

    key = fingerprint("fit", data_key(workspace.data), fit_key(workspace))
    return nts.Analysis(
        workspace, *compute(key, "Fitting the model", work, workspace.data.prices.shape[1] > HEAVY_ASSETS, FITS)
    )


def _carried(drafts: tuple[Draft, ...], before: nts.Valuation | None, now: nts.Valuation) -> tuple[Draft, ...]:
    """Earlier drafts follow the book as the present one does, or Undo would bring back another currency's cash."""
    return tuple(draft | {"working": with_newcomers(draft["working"], before, now)} for draft in drafts)


@dataclass(frozen=True, eq=False)
class Filing:
    """The open portfolio's entry in the store. The id is drawn in advance, so that the address can carry it."""

    id: str = field(default_factory=lambda: secrets.token_hex(6))
    revision: int = 0
    """0 until it is first saved."""
    workspace: nts.Workspace | None = None
    """The one that needs no saving: as last saved, or as opened from a link."""
    notice: str = ""
    """Why the work moved to this entry, until the user has acknowledged it."""


@dataclass(eq=False)
class Session:
    """A change is taken only once it is known to work, so a failed one leaves everything in place.

    It can outlive Streamlit's own session, which ends when the tab is refreshed.
    """

    analysis: nts.Analysis
    typed: tuple[str, ...] = ()
    """Holdings whose weights were typed, which later typing leaves alone."""
    undos: tuple[Draft, ...] = ()
    redos: tuple[Draft, ...] = ()
    jobs: dict[str, Job] = field(default_factory=dict)
    owner: str = field(default_factory=lambda: secrets.token_hex(8))
    filing: Filing = field(default_factory=Filing)
    before_load: tuple[nts.Workspace, Filing] | None = None
    """What was open before the last holdings or prices were loaded."""

    @classmethod
    def untouched(cls, analysis: nts.Analysis) -> "Session":
        """A session that is not saved until its portfolio changes."""
        return cls(analysis, filing=Filing(workspace=analysis.workspace))

    @property
    def unsaved(self) -> bool:
        return self.workspace is not self.filing.workspace

    @property
    def workspace(self) -> nts.Workspace:
        return self.analysis.workspace

    @property
    def is_wide(self) -> bool:
        """Whether work on this many assets should take turns."""
        return len(self.analysis.model.assets) > HEAVY_ASSETS

    def key(self, *parts: object) -> str:
        """A cache key for work on this data, fit, view (absolute or against the benchmark) and levels."""
        return self.fit_key(*self._options(), *parts)

    def fit_key(self, *parts: object) -> str:
        """For work that no holding changes, beyond the fit."""
        space = self.workspace
        return fingerprint(data_key(space.data), fit_key(space), space.relative, space.eta, space.zeta, *parts)

    def _options(self) -> list[str]:
        """Most work depends on them, and a book without any shares it with other users."""
        return [repr(found) for name in (CURRENT, WORKING) if (found := self.analysis.options_of(name))]

    def choice_key(self, *parts: object) -> str:
        return self.key(*self.analysis.choice_arguments.values(), *parts)

    def past_key(self, *parts: object) -> str:
        """For work on the current holdings and the books before them."""
        analysis, space = self.analysis, self.workspace
        books = space.current is None, space.pricing.book_date, list(analysis.earlier), *analysis.earlier.values()
        return self.key(analysis.current, *books, *parts)

    def use(self, workspace: nts.Workspace) -> None:
        old = self.analysis
        same_fit = workspace.data is old.workspace.data and fit_key(workspace) == fit_key(old.workspace)
        analysis = nts.Analysis(workspace, old.window, old.fit) if same_fit else analyse(workspace)
        _ = analysis.risk, analysis.limits
        before, now = old.workspace.valuation, workspace.valuation
        if now is not None and now is not before:
            self.undos, self.redos = (_carried(drafts, before, now) for drafts in (self.undos, self.redos))
        self.analysis = analysis

    def renew(self, workspace: nts.Workspace) -> None:
        """The same portfolio on new prices or a new book, to which earlier edits cannot be undone."""
        self.use(workspace)
        self.typed = ()
        self.undos = ()
        self.redos = ()
        self.before_load = None

    def start_over(self, workspace: nts.Workspace) -> None:
        """Another portfolio, saved apart from the one that was open."""
        self.renew(workspace)
        self.filing = Filing()

    def load(self, workspace: nts.Workspace, is_another: bool) -> None:
        """Take up new holdings or prices, in a way that can be undone."""
        before = self.workspace, self.filing
        (self.start_over if is_another else self.renew)(workspace)
        self.before_load = before

    def undo_load(self) -> None:
        if self.before_load:
            workspace, filing = self.before_load
            self.renew(workspace)
            if filing.id != self.filing.id:
                self.filing = filing

    def change(self, **fields: Any) -> None:
        self.use(replace(self.workspace, **fields))

    def change_settings(self, **fields: Any) -> None:
        self.change(settings=replace(self.workspace.settings, **fields))

    def edit(self, typed: tuple[str, ...] | None = None, **fields: Any) -> None:
        """Change the working portfolio or its locks, in a way that can be undone."""
        before = self._draft()
        self.change(**fields)
        self.typed = self.typed if typed is None else typed
        self.undos, self.redos = (*self.undos, before)[-_MOST_UNDOS:], ()

    def adopt(self, weights: pd.Series, **fields: Any) -> None:
        removed = tuple(name for name in self.workspace.removed if not weights.get(name, 0))
        self.edit((), working=weights, removed=removed, **fields)

    def type_weights(self, changes: Mapping[str, float], **fields: Any) -> None:
        """Earlier typed weights stay as typed, for as long as other holdings can absorb the change."""
        space = self.workspace
        typed = tuple(name for name in self.typed if name not in changes)
        try:
            weights = reweighted(self.analysis, changes, (*space.locked, *typed))
        except nts.NTSError:
            weights, typed = reweighted(self.analysis, changes, space.locked), ()
        fields.setdefault("removed", tuple(name for name in space.removed if name not in changes))
        self.edit((*typed, *changes), working=weights, **fields)

    def reset(self) -> None:
        self.edit((), working=None, locked=(), removed=(), option_trades=self.trades_with(None))

    def undo(self) -> None:
        if self.undos:
            self.redos, self.undos = (*self.redos, self._swap(self.undos[-1])), self.undos[:-1]

    def redo(self) -> None:
        if self.redos:
            self.undos, self.redos = (*self.undos, self._swap(self.redos[-1])), self.redos[:-1]

    def _draft(self) -> Draft:
        space = self.workspace
        draft = {"working": space.working, "locked": space.locked, "removed": space.removed, "typed": self.typed}
        return draft | {"trades": space.option_trades.get(WORKING)}

    def trades_with(self, book: nts.Book | None, name: str = WORKING) -> dict[str, nts.Book]:
        """The workspace's option trades, with those of one portfolio replaced."""
        trades = {**self.workspace.option_trades, name: book}
        return {name: book for name, book in trades.items() if book}

    def _swap(self, draft: Draft) -> Draft:
        before = self._draft()
        weights = {name: draft[name] for name in ("working", "locked", "removed")}
        self.change(**weights, option_trades=self.trades_with(draft["trades"]))
        self.typed = draft["typed"]
        return before
