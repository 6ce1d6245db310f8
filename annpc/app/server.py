"""Put the app together, and serve it on this computer alone."""

import shutil
import socket
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import jinja2
from flask import Flask
from waitress.server import create_server

from annpc.app.folder import CONFIG, SiteFolder
from annpc.app.guard import ADDRESS, Guard
from annpc.app.jobs import Jobs
from annpc.app.views import Site, steps
from annpc.errors import AnnpcError
from annpc.output.files import WriteFailed, restore_folder
from annpc.output.scratch import locked
from annpc.report.page import TEMPLATE_FOLDER, with_filters
from annpc.scada.formats.archives import MAX_FILE_BYTES

#: The site's folder, where none is named and the working directory is none.
DEFAULT_FOLDER = "annpc-site"


def make_app(jobs: Jobs, guard: Guard) -> Flask:
    app = Flask(__name__)
    app.jinja_loader = jinja2.FileSystemLoader([Path(__file__).with_name("templates"), TEMPLATE_FOLDER])
    with_filters(app.jinja_env)
    app.extensions["annpc"] = Site(jobs.folder, jobs, threading.Lock())
    app.before_request(guard.refusal)
    app.after_request(guard.with_headers)
    app.register_blueprint(steps)
    return app


def serve(path: Path | None, port: int, on_ready: Callable[[str, Path], None]) -> None:
    """Serve until the process is interrupted, and then stop any job. `on_ready` gets the address and the folder."""
    path = path or Path("." if Path(CONFIG).exists() else DEFAULT_FOLDER)
    folder = SiteFolder(path.expanduser().resolve())
    jobs = Jobs(folder)
    with ExitStack() as stack:
        listener = stack.enter_context(_listener(port))
        _claim(folder, stack)
        guard = Guard(listener.getsockname()[1])
        server = create_server(make_app(jobs, guard), sockets=[listener], max_request_body_size=MAX_FILE_BYTES)
        stack.callback(jobs.stop)
        on_ready(guard.url, folder.root)
        server.run()


def _listener(port: int) -> socket.socket:
    try:
        return socket.create_server((ADDRESS, port))
    except OSError as error:
        raise AnnpcError(f"Port {port} cannot be used: {error.strerror}. Give another --port, or none.") from None


def _claim(folder: SiteFolder, stack: ExitStack) -> None:
    """Keep a second app out of the folder, and have large uploads pass through it and not the system's own."""
    try:
        stack.enter_context(locked(folder.private("server"), wait=False))
    except WriteFailed:
        raise
    except AnnpcError:
        raise AnnpcError(f"annpc app is open on {folder.root} already. Use that page, or end it first.") from None
    restore_folder(folder.fleet)
    temporary = folder.private("temporary")
    shutil.rmtree(temporary, ignore_errors=True)
    temporary.mkdir(exist_ok=True)
    stack.callback(setattr, tempfile, "tempdir", tempfile.tempdir)
    tempfile.tempdir = str(temporary)
