"""Time the conversion of CIDOC CRM against Oxigraph's parsing of the same triples, and print the ratio.

The input is a folder of N-Triples, repeated under other IRIs and titles until it has the size that was asked for.
"""

import argparse
import gzip
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

from cost import measure

PARSE = "import sys, pyoxigraph as o; print(sum(1 for _ in o.parse(path=sys.argv[1], format=o.RdfFormat.N_TRIPLES)))"


def enlarge(folder: Path, file: Path, triples: int) -> None:
    text = b"".join(
        gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        for path in sorted(folder.iterdir())
    )
    host = Counter(re.findall(rb"(?m)^<https?://[^/>]+/", text)).most_common(1)[0][0]
    with file.open("wb") as out:
        for copy in range(-(-triples // text.count(b"\n"))):
            own = text.replace(host, b"%bcopy%d/" % (host, copy))
            out.write(re.sub(rb'(#(?:label|value)> ")', rb"\g<1>Copy%d " % copy, own))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="of N-Triples files, plain or in gzip")
    parser.add_argument("--triples", type=int, default=2_000_000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "museum.nt")
        enlarge(arguments.folder, file, arguments.triples)
        parsing = measure("Oxigraph, parsing only", sys.executable, "-c", PARSE, file)
        convert = ("-m", "frbrize", "convert", file, "--out", Path(scratch, "out"), "--no-load")
        converting = measure("convert --no-load", sys.executable, *convert)
    print(f"ratio of CPU times {converting.cpu / parsing.cpu:.1f}")


if __name__ == "__main__":
    main()
