"""Say how far a run has come: bars on a terminal, log lines elsewhere."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger("frbrize")
Advance = Callable[[int], None]
_QUIET_SECONDS = 15


class Progress:
    """Writes to the logger `frbrize`."""

    @contextmanager
    def step(self, name: str, total: int | None = None) -> Iterator[Advance]:
        began = said = time.monotonic()
        done = 0

        def advance(amount: int) -> None:
            nonlocal done, said
            done += amount
            if total and time.monotonic() - said > _QUIET_SECONDS:
                said = time.monotonic()
                log.info("%s: %d%%", name, min(100, 100 * done // total))

        log.info("%s", name)
        yield advance
        log.info("%s: done in %.1f s", name, time.monotonic() - began)


class Bars(Progress):
    @contextmanager
    def step(self, name: str, total: int | None = None) -> Iterator[Advance]:
        from rich import progress
        from rich.console import Console

        label = progress.TextColumn("{task.description:<24}", markup=False)
        columns = label, progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn()
        with progress.Progress(*columns, console=Console(stderr=True)) as bars:
            task = bars.add_task(name, total=total)
            yield lambda amount: bars.advance(task, amount)
            bars.update(task, total=1, completed=1)
