"""Remembered results. Excel calculates a formula many times over; the cache changes only the speed."""

import hashlib
import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import fields
from types import SimpleNamespace

from xlmort.inputs.cells import Cells
from xlmort.reports.block import Rows

_ENTRY_OVERHEAD = 256
"""Bytes allowed for an entry's key and bookkeeping, so that a million tiny results are bounded too."""


def content_key(function: str, arguments: Mapping[str, Cells | None]) -> bytes:
    """A digest of every cell's type and value, and of where it is: warnings and headings quote places."""
    digest = hashlib.sha256(function.encode())
    pickler = pickle.Pickler(SimpleNamespace(write=digest.update))
    pickler.fast = True  # No memo, so equal values give equal bytes whether or not they are one object.
    for name, cells in arguments.items():
        if cells is not None:
            place = [getattr(cells, field.name) for field in fields(cells) if field.name != "values"]
            pickler.dump((name, place, cells.values.tolist()))
    return digest.digest()


class ResultCache:
    """The most recently used results, up to `limit` bytes. Each caller gets a copy of its own."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.size = 0
        self._entries: OrderedDict[bytes, bytes] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: bytes, calculate: Callable[[], Rows]) -> Rows:
        """The remembered result, or else a new one. A failure is not remembered."""
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                remembered: Rows = pickle.loads(self._entries[key])
                return remembered
        rows = calculate()
        self._store(key, pickle.dumps(rows))
        return rows

    def _store(self, key: bytes, packed: bytes) -> None:
        with self._lock:
            if key in self._entries or len(packed) + _ENTRY_OVERHEAD > self.limit:
                return
            self._entries[key] = packed
            self.size += len(packed) + _ENTRY_OVERHEAD
            while self.size > self.limit:
                self.size -= len(self._entries.popitem(last=False)[1]) + _ENTRY_OVERHEAD
