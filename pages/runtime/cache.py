"""Results shared by all users whose inputs are equal, within a memory budget."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd

Value = TypeVar("Value")


class SharedCache:
    """Least recently used entries go first. Unlike st.cache_*, it counts bytes and lets its work draw progress."""

    def __init__(self, budget: int) -> None:
        self.budget, self.used = budget, 0
        self._entries: OrderedDict[str, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()
        self._turns: WeakValueDictionary[str, threading.Semaphore] = WeakValueDictionary()

    def get(self, key: str) -> Any:
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def put(self, key: str, value: object, size: int | None = None) -> None:
        size = size or 50_000 + 2 * footprint(value)  # doubled for what results derive lazily
        with self._lock:
            self.used += size - self._entries.pop(key, (None, 0))[1]
            self._entries[key] = value, size
            while self.used > self.budget and len(self._entries) > 1:
                self.used -= self._entries.popitem(last=False)[1][1]

    def drop(self, key: str | None) -> None:
        with self._lock:
            self.used -= self._entries.pop(key or "", (None, 0))[1]

    def fetch(self, key: str, make: Callable[[], Value], waiting: Callable[[], object] = lambda: None) -> Value:
        """Users who ask at the same time wait for the first, calling ``waiting`` meanwhile. Failures are not kept."""
        with self._lock:
            gate = self._turns.setdefault(key, threading.Semaphore())
        with turn(gate, waiting):
            if (value := self.get(key)) is None:
                self.put(key, value := make())
            return value


@contextmanager
def turn(gate: threading.Semaphore, waiting: Callable[[], object]) -> Iterator[None]:
    while not gate.acquire(timeout=0.3):
        waiting()
    try:
        yield
    finally:
        gate.release()


def footprint(value: Any) -> int:
    """Roughly the bytes in the tables and arrays that ``value`` holds."""
    if isinstance(value, pd.DataFrame | pd.Series):
        return 8 * value.size + 2_000
    if isinstance(value, np.ndarray):
        return value.nbytes
    if is_dataclass(value):
        return sum(footprint(getattr(value, field.name)) for field in fields(value))
    if isinstance(value, Mapping | tuple | list):
        return sum(map(footprint, value.values() if isinstance(value, Mapping) else value))
    return 0


def fingerprint(*parts: object) -> str:
    digest = hashlib.blake2b(digest_size=16)
    for part in parts:
        if isinstance(part, pd.DataFrame | pd.Series):
            for axis in part.axes:
                digest.update(axis.to_numpy().tobytes() if axis.dtype.kind == "M" else repr(axis.tolist()).encode())
            digest.update(part.to_numpy(dtype=float).tobytes(order="F"))
        else:
            digest.update(repr(part).encode())
        digest.update(b"\0")
    return digest.hexdigest()
