"""Answer one SPARQL query. Oxigraph cannot be interrupted, so this runs as a process that the server can end.

It reads its task as JSON, writes a media type, a line break and the result, and imports nothing of frbrize, so that it
starts at once. A status other than 0 is a key of STATUS, and the error stream has the cause.
"""

import json
import math
import re
import secrets
import signal
import sys
from typing import Any

import pyoxigraph

INVALID, UNACCEPTABLE, TOO_LARGE = 10, 11, 12
STATUS = {INVALID: 400, UNACCEPTABLE: 406, TOO_LARGE: 422}
_MEMORY_BYTES = 4 * 2**30
_WORD = re.compile("(serv)(ice)", re.IGNORECASE)
_OPAQUE = re.compile(r'"(?:\\.|[^"\\])*"|\'(?:\\.|[^\'\\])*\'|<[^<>"\s]*>|#[^\n]*|[?$:]\w+')


class Refusal(Exception):
    def __init__(self, status: int, cause: str) -> None:
        super().__init__(cause)
        self.status = status


class _Capped:
    """A file that takes only so many bytes."""

    def __init__(self, megabytes: float) -> None:
        self.content, self.megabytes = bytearray(), megabytes

    def write(self, data: bytes) -> int:
        self.content += data
        if len(self.content) > self.megabytes * 1e6:
            raise OSError("full")
        return len(data)

    def flush(self) -> None:
        pass


def _refuse_service(query: str, prefixes: dict[str, str]) -> None:
    """Let the parser say whether the word is the keyword: with letters put into it, only names and text parse."""
    unescaped = re.sub(
        r"\\u00([0-7][0-9a-fA-F])|\\U000000([0-7][0-9a-fA-F])", lambda m: chr(int(m[1] or m[2], 16)), query
    )
    if len(_WORD.findall(unescaped)) > len(_WORD.findall(query)):
        raise Refusal(INVALID, "SERVICE is refused, and so is that word written with escapes.")
    if _WORD.search(query):
        broken = rf"\g<1>{secrets.token_hex(8)}\g<2>"
        renamed = {_WORD.sub(broken, prefix): namespace for prefix, namespace in prefixes.items()}
        try:
            pyoxigraph.Store().query(_WORD.sub(broken, query), prefixes=renamed)
        except SyntaxError:
            if _WORD.search(_OPAQUE.sub(" ", query)):
                raise Refusal(INVALID, "SERVICE is refused: this endpoint answers from its own catalogue.") from None
            raise


def _answer(task: dict[str, Any]) -> bytes:
    def graphs(iris: list[str]) -> list[Any]:
        return [pyoxigraph.DefaultGraph() if iri == task["graph"] else pyoxigraph.NamedNode(iri) for iri in iris]

    query, prefixes = task["query"], task["prefixes"]
    try:
        _refuse_service(query, prefixes)
        dataset: dict[str, Any] = {}
        if task["default_graphs"] or task["named_graphs"]:
            named = [pyoxigraph.NamedNode(iri) for iri in task["named_graphs"]]
            dataset = {"default_graph": graphs(task["default_graphs"]), "named_graphs": named}
        store = pyoxigraph.Store.read_only(task["store"])
        result: Any = store.query(query, prefixes=prefixes, base_iri=task["base"], **dataset)
    except (SyntaxError, ValueError) as error:
        update = re.search(r"(?i)\b(insert|delete|drop|clear|load|create|copy|move|add)\b", _OPAQUE.sub(" ", query))
        cause = "this endpoint is read-only" if update else str(error).split(": expected one of")[0]
        raise Refusal(INVALID, f"Not a valid SPARQL query: {cause}.") from None
    is_graph = isinstance(result, pyoxigraph.QueryTriples)
    media = task["graph_format" if is_graph else "table_format"]
    if not media:
        raise Refusal(UNACCEPTABLE, "The Accept header allows no format for this kind of query.")
    output = _Capped(task["megabytes"])
    try:
        result.serialize(
            output, (pyoxigraph.RdfFormat if is_graph else pyoxigraph.QueryResultsFormat).from_media_type(media)
        )
    except (OSError, RuntimeError) as error:
        if len(output.content) <= output.megabytes * 1e6:
            raise Refusal(INVALID, f"The query failed: {error}.") from None
    if len(output.content) > output.megabytes * 1e6:
        raise Refusal(TOO_LARGE, f"The result is over {output.megabytes:g} MB. Use LIMIT, or frbrize export.")
    return f"{media}\n".encode() + output.content


def main() -> int:
    task = json.load(sys.stdin.buffer)
    if sys.platform == "linux":
        import resource

        if resource.getrlimit(resource.RLIMIT_DATA)[1] == resource.RLIM_INFINITY:
            resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform != "win32":
        signal.alarm(math.ceil(task["seconds"]) + 2)  # should the server die first
    try:
        sys.stdout.buffer.write(_answer(task))
    except Refusal as refusal:
        sys.stderr.buffer.write(str(refusal).encode("utf-8", "replace"))
        return refusal.status
    return 0


if __name__ == "__main__":
    sys.exit(main())
