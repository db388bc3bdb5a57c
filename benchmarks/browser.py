"""Measure the dashboard's size, and how fast `frbrize serve` answers, on a catalogue folder."""

import argparse
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

import polars as pl
import requests

from frbrize.catalogue.folder import Catalogue

MOST_MEGABYTES, MOST_MILLISECONDS = 5, 300
COMMON_WORDS = ("a", "of the", "united states", "report", "ال")


def visits(catalogue: Catalogue, count: int) -> dict[str, list[str]]:
    """The heaviest pages of each kind, and `count` chosen at random."""
    snapshot = catalogue.snapshot()
    sizes = snapshot.scan("members").group_by("id").len()
    entities = snapshot.scan("entities").join(sizes, on="id").sort("len", "id").collect()

    def chosen(*kinds: str) -> pl.DataFrame:
        rows = entities.filter(pl.col("entity").is_in(kinds))
        return pl.concat([rows.tail(10), rows.sample(min(count, len(rows)), seed=1)])

    works, agents = chosen("work"), chosen("person", "corporate body")
    most_records = snapshot.record_entities().group_by("work").len().top_k(10, by="len").collect()["work"]
    ids = snapshot.scan("ledger").select("record_id").head(10).collect()["record_id"]
    queries = [*COMMON_WORDS, *ids, *(" ".join(label.split()[:4]) for label in works["label"])]
    return {
        "search": [f"?q={requests.utils.quote(query, safe='')}" for query in queries],
        "work": [f"work/{id:016x}" for id in (*most_records, *works["id"])],
        "agent": [f"agent/{id:016x}" for id in agents["id"]],
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("catalogue", type=Path)
    parser.add_argument("--count", type=int, default=100, help="random pages of each kind")
    options = parser.parse_args()
    megabytes = sum(file.stat().st_size for file in (options.catalogue / "dashboard").iterdir()) / 1e6
    print(f"dashboard {megabytes:.2f} MB with its downloads")
    met, pages = megabytes < MOST_MEGABYTES, visits(Catalogue(options.catalogue), options.count)
    command = [sys.executable, "-m", "frbrize", "serve", str(options.catalogue), "--port", "0"]
    began = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, requests.Session() as session:
        try:
            site = re.search(r"http://\S+", server.stdout.readline())[0]
            session.get(site).raise_for_status()
            print(f"start     {time.monotonic() - began:.1f} s")
            for kind, paths in pages.items():
                times = []
                for path in paths:
                    began = time.monotonic()
                    session.get(site + path).raise_for_status()
                    times.append((time.monotonic() - began) * 1000)
                median, high = statistics.median(times), statistics.quantiles(times, n=20)[-1]
                print(
                    f"{kind:<9} {len(times)} pages: median {median:.0f} ms, 95% {high:.0f} ms, most {max(times):.0f} ms"
                )
                met &= kind == "agent" or max(times) < MOST_MILLISECONDS
            if (status := Path(f"/proc/{server.pid}/status")).exists():
                print(f"memory    {int(re.search(r'VmHWM:.*?([0-9]+)', status.read_text())[1]) / 1e6:.2f} GB at most")
        finally:
            server.terminate()
    return not met


if __name__ == "__main__":
    sys.exit(main())
