"""Runs a command's asynchronous part so that a signal ends it in good order."""

import asyncio
import signal
from collections.abc import Coroutine
from typing import Any


def run_until_signalled(work: Coroutine[Any, Any, None]) -> int:
    """Runs `work`. Returns 0, or the shell's status for the signal that cancelled it, once it has tidied up."""
    signals: list[int] = []

    async def supervise() -> None:
        task = asyncio.ensure_future(work)

        def stop(number: int) -> None:
            signals.append(number)
            task.cancel()

        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop, number)
        try:
            await task
        except asyncio.CancelledError:
            if not signals:
                raise

    asyncio.run(supervise())
    return 128 + signals[0] if signals else 0
