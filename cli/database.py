"""The commands `db up`, `down`, `status` and `copy`."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import fastgraph
from fastgraph.words import counted

from . import options
from .terminal import print_json, say

if TYPE_CHECKING:
    from fastgraph.local_neo4j.local import LocalServer

#: Accepted so that every command takes --db, as scripts expect.
_UnusedDb = Annotated[str | None, Option("--db", hidden=True)]


def _server() -> "LocalServer":
    from fastgraph.local_neo4j.local import LocalServer

    return LocalServer.default()


def up(
    bolt_port: Annotated[int, Option(metavar="PORT", help="For fastgraph and drivers.")] = 7687,
    http_port: Annotated[int, Option(metavar="PORT", help="For the Browser.")] = 7474,
    heap: Annotated[str, Option(metavar="SIZE", help="The most memory for Java's heap.")] = "3g",
    mirror: Annotated[
        str | None,
        Option(metavar="URL", help="A Maven repository to download from (FASTGRAPH_MAVEN_MIRROR)."),
    ] = None,
    _db: _UnusedDb = None,
    as_json: options.Json = False,
) -> None:
    """Start a private Neo4j on this computer, downloading it the first time."""
    _server().up(bolt_port=bolt_port, http_port=http_port, heap=heap, mirror=mirror)
    status(as_json=as_json)


def down(_db: _UnusedDb = None, as_json: options.Json = False) -> None:
    """Stop the local Neo4j. Its data is kept."""
    server = _server()
    was_running = server.down()
    if as_json:
        status(as_json=True)
    else:
        say(f"Stopped. Its data stays in {server.home}." if was_running else "It was not running.")


def status(_db: _UnusedDb = None, as_json: options.Json = False) -> None:
    """Show whether the local Neo4j runs, and where."""
    server = _server()
    state = server.running()
    if as_json:
        print_json(
            {
                "running": state is not None,
                "pid": state and state.pid,
                "uri": state and state.bolt_uri,
                "browser": state and state.browser_url,
                "home": str(server.home),
                "password_file": str(server.password_file),
            }
        )
    elif state is None:
        say("The local Neo4j is not running. Start it with `fastgraph db up`.")
    else:
        say(
            f"Neo4j runs at {state.bolt_uri} (process {state.pid}). Reach it with --db local.",
            f"Its Browser is at {state.browser_url}",
            f"The user is neo4j, and the password is in {server.password_file}",
        )


def copy(
    source: Annotated[str, Argument(help="A graph, named as --db names one.")],
    target: Annotated[str, Argument(help="Where the copy goes. A file makes a backup.")],
    replace: options.Replace = False,
    for_importer: Annotated[
        bool,
        Option(
            "--for-importer",
            help=(
                "Make TARGET a folder of files for Neo4j's offline importer, and print its command."
            ),
        ),
    ] = False,
    _db: _UnusedDb = None,
    as_json: options.Json = False,
) -> None:
    """Copy a graph, plans included, between files and servers."""
    summary = fastgraph.copy(source, target, replace=replace, for_importer=for_importer)
    if as_json:
        print_json(summary.to_dict())
    else:
        passengers, plans = (
            counted(summary.passengers, "passenger"),
            counted(len(summary.plans), "plan"),
        )
        say(f"Copied {counted(summary.routes, 'route')}, {passengers} and {plans} to {target}.")
        if summary.import_command:
            say(
                "Stop the server, and run this in that folder. If the database `neo4j` exists, add "
                "--overwrite-destination, which deletes everything in it."
            )
            print(summary.import_command)
