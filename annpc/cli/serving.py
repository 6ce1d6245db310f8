"""The command that opens annpc in a browser."""

import webbrowser
from pathlib import Path
from threading import Thread
from typing import Annotated

from typer import Argument, Option

from annpc.cli.printing import print_line


def app(
    folder: Annotated[Path | None, Argument(metavar="[FOLDER]", help="The site's; by default annpc-site.")] = None,
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="By default a free one.", show_default=False)] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Go from files to the owner's report in a browser. Nothing leaves this computer.

    Example: annpc app my-site
    """
    from annpc.app.server import serve

    def on_ready(url: str, root: Path) -> None:
        print_line(f"annpc is at {url}")
        print_line(f"The site's files are kept in {root}. Press Ctrl-C to end.")
        if not no_browser:  # some browsers do not return until they are closed
            Thread(target=webbrowser.open, args=[url], daemon=True).start()

    serve(folder, port, on_ready)
