"""Run the command line, and be killed at an exact step. The argument is JSON with the parameters of `call`.

A step is any moment at which Python is about to open, make, move or delete something in the catalogue folder.
"""

import json
import os
import re
import signal
import sys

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

    sys.addaudithook(watch)
    return main(arguments)


sys.exit(call(**json.loads(sys.argv[1])))
