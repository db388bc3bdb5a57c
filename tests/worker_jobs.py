"""Jobs that go wrong in a worker process, which imports them by name."""

import errno
import os
import signal
import time

from frbrize import FrbrizeError


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def refuse(*_):
    raise FrbrizeError("local.csv: row 3: no such element")


def fill_the_disk(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def divide_by_zero(*_):
    return 1 / 0


def wait(run, *_):
    (run.catalogue.path.parent / f"{os.getpid()}.worker").touch()
    time.sleep(600)
