"""Where a command's replicates run, and the progress bar that follows them."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

from xlmort.errors import InputError
from xlmort.numerics.replicates import Execution

_BATCHES_PER_TRIP = 10
_CONNECTION_SECONDS = 10
_PACE_ON_A_TERMINAL, _PACE_IN_A_LOG = (0.5, 0.1), (30, 30)
"""The seconds before a bar appears, and between its updates."""


class ProgressBars:
    """On standard error. A log gets a bar only when a task is long, and then seldom."""

    def __init__(self) -> None:
        self._bar: Any = None

    def __call__(self, task: str, done: int, total: int) -> None:
        if self._bar is None and done < total:
            from tqdm import tqdm

            terminal = sys.stderr.isatty()
            delay, interval = _PACE_ON_A_TERMINAL if terminal else _PACE_IN_A_LOG
            self._bar = tqdm(
                desc=task,
                total=total,
                initial=done,
                unit="",
                leave=not terminal,
                delay=delay,
                mininterval=interval,
            )
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        if done >= total:
            self.close()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None


@contextmanager
def execution(threads: int | None, cluster: str | None) -> Iterator[Execution]:
    with ExitStack() as stack:
        progress = stack.enter_context(closing(ProgressBars()))
        if cluster is None:
            yield Execution(threads, progress=progress)
        else:
            client = stack.enter_context(_connect(cluster))
            yield Execution(threads, client.get_executor(pure=False), _BATCHES_PER_TRIP, progress)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--cluster needs Dask. In your copy of xlmort, run: pip install ".[cluster]"'
        ) from None
    try:
        return Client(address, timeout=_CONNECTION_SECONDS)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Check that it is running, at an address such as "
            "tcp://host:8786."
        ) from None
