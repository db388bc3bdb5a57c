"""The command line. Each module is a command, with `add_parser` and `run`, and imports nothing heavy until it runs."""

import argparse
import importlib
import logging
import os
import pkgutil
import sys
from collections.abc import Sequence

from frbrize import FrbrizeError, __version__, memory

_STATUS = "exit status: 0 done, 1 unusable input or settings, 2 wrong call, 3 stopped by the quality gate"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="frbrize",
        description="Turn a library or museum catalogue into Works, Expressions, Manifestations and Items.",
        epilog=_STATUS,
    )
    parser.add_argument("--version", action="version", version=f"frbrize {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in pkgutil.iter_modules(__path__):
        command = importlib.import_module(f"{__name__}.{module.name}")
        subparser = command.add_parser(commands)
        # An abbreviated flag would stop working when a later flag began the same way.
        subparser.allow_abbrev = False
        subparser.set_defaults(run=command.run, parser=subparser)
    options = parser.parse_args(arguments)
    if arguments is None:
        memory.tune_process()

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace", **({} if stream.isatty() else {"encoding": "utf-8"}))
    log = logging.getLogger("frbrize")
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        status = options.run(options)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except FrbrizeError as error:
        print(f"frbrize: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        print(
            f"frbrize: {error.filename}: {error.strerror}" if error.filename else f"frbrize: {error}", file=sys.stderr
        )
        return 1
    except KeyboardInterrupt:
        print("frbrize: interrupted; the published catalogue is whole", file=sys.stderr)
        return 130
    finally:
        log.removeHandler(handler)
