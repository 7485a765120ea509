"""Keeps blocking calls off the event loop."""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from functools import partial
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


async def in_thread(work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    """A thread of its own: in a pool, an order could queue behind readings of a stuck driver."""
    loop = asyncio.get_running_loop()
    result: asyncio.Future[T] = loop.create_future()

    def settle(outcome: Callable[[], None]) -> None:
        if not result.done():  # or the caller has given up
            outcome()

    def run() -> None:
        try:
            outcome = partial(result.set_result, work(*args, **kwargs))
        except Exception as error:
            outcome = partial(result.set_exception, error)
        with contextlib.suppress(RuntimeError):  # the daemon has stopped
            loop.call_soon_threadsafe(settle, outcome)

    threading.Thread(target=run, daemon=True).start()
    return await result
