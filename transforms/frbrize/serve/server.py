"""Listen, and say where."""

import socket
from contextlib import suppress
from pathlib import Path

import uvicorn

from frbrize.catalogue.folder import Catalogue
from frbrize.errors import FrbrizeError
from frbrize.serve.edition import Editions
from frbrize.serve.routes import application
from frbrize.serve.sparql import Limits


def serve(folder: Path, host: str, port: int, limits: Limits) -> None:
    catalogue = Catalogue(folder)
    if not (catalogue.path / "report.json").is_file():  # after a stopped first run there is a dashboard to show
        catalogue.snapshot()
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise FrbrizeError(f"cannot listen on {host}, port {port}: {error.strerror}; try another --port") from error
    with listener, suppress(KeyboardInterrupt):
        editions = Editions(catalogue)
        editions.current()
        name = f"[{host}]" if ":" in host else host
        print(f"Serving {catalogue.path} at http://{name}:{listener.getsockname()[1]}/ (Ctrl+C ends it)", flush=True)
        config = uvicorn.Config(application(editions, limits), log_level="warning", timeout_graceful_shutdown=3)
        uvicorn.Server(config).run([listener])
