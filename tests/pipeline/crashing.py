"""Run the command line in forked processes, which start quickly and can be killed at an exact step.

It reads a line of JSON for each call, with the arguments and the step at which to die, and answers with another.
A step is any moment at which Python is about to open, make, move or delete something in the catalogue folder.
"""

import json
import os
import re
import signal
import sys

os.environ["GX_ANALYTICS_ENABLED"] = "false"

import great_expectations  # noqa: F401 - imported once, before the forks

import frbrize.api  # noqa: F401
from frbrize.cli import main

EVENTS = {"open", "os.link", "os.mkdir", "os.remove", "os.rename", "os.rmdir", "shutil.rmtree"}


def call(arguments, folder, last_steps):
    """Die at the last of `last_steps`, which are patterns for steps in their order."""

    def watch(event, details):
        ours = last_steps and event in EVENTS and str(details[0]).startswith(folder)
        if ours and re.search(last_steps[0], f"{event} {details[0]}"):
            del last_steps[0]
            if not last_steps:
                os.kill(os.getpid(), signal.SIGKILL)

    sys.stdout = sys.stderr
    sys.addaudithook(watch)
    return main(arguments)


for line in sys.stdin:
    if not (child := os.fork()):
        status = 70
        try:
            status = call(**json.loads(line))
        finally:
            os._exit(status)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
