"""The commands `db up`, `down`, `status` and `copy`, and `browse`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import fastgraph
from fastgraph.words import counted

from . import options
from .terminal import print_json, print_table, say

if TYPE_CHECKING:
    from fastgraph.server.local import LocalServer

#: Accepted so that every command takes --db, as scripts expect.
_UnusedDb = Annotated[str | None, Option("--db", hidden=True)]


def _server() -> "LocalServer":
    from fastgraph.server.local import LocalServer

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
    _db: _UnusedDb = None,
    as_json: options.Json = False,
) -> None:
    """Copy a graph, plans included, between files and servers."""
    summary = fastgraph.copy(source, target, replace=replace)
    if as_json:
        print_json(summary.to_dict())
    else:
        passengers, plans = (
            counted(summary.passengers, "passenger"),
            counted(len(summary.plans), "plan"),
        )
        say(f"Copied {counted(summary.routes, 'route')}, {passengers} and {plans} to {target}.")


def browse(
    query: Annotated[
        str, Argument(help="One of the ready queries; --list shows them.")
    ] = "route_buses",
    plan: Annotated[str | None, Option(metavar="NAME", help="The plan to look at.")] = None,
    against: Annotated[str | None, Option(metavar="PLAN", help="The plan to compare with.")] = None,
    route: Annotated[str | None, Option(metavar="ID", help="The route to look at.")] = None,
    stop: Annotated[str | None, Option(metavar="ID", help="The stop to look at.")] = None,
    block: Annotated[int, Option(metavar="N", help="The vehicle to look at.")] = 1,
    list_queries: Annotated[bool, Option("--list", help="List the ready queries.")] = False,
    style: Annotated[
        Path | None, Option(metavar="FILE", help="Write the stylesheet, to drop on the Browser.")
    ] = None,
    browser_url: Annotated[
        str | None, Option(metavar="URL", help="The Browser's address, if not on port 7474.")
    ] = None,
    print_only: Annotated[bool, Option("--print", help="Print the link; do not open it.")] = False,
    db: options.Db = None,
    as_json: options.Json = False,
) -> None:
    """Open the Neo4j Browser with a query ready. The graph is `local` unless --db names another."""
    from fastgraph.api import browsing

    if style is not None:
        browsing.write_style(style)
        if as_json:
            print_json({"file": str(style)})
        else:
            say(f"Wrote {style}. Drop it on the Browser's window to apply it.")
    elif list_queries:
        questions = browsing.questions()
        if as_json:
            print_json({"queries": questions})
        else:
            print_table(["Query", "Question"], questions.items(), text_columns=2)
    else:
        link = browsing.browser_link(
            query, db=db, plan=plan, against=against, route=route, stop=stop, block=block,
            browser_url=browser_url,
        )  # fmt: skip
        if as_json:
            print_json(link._asdict())
            return
        print(link.url)
        if link.password_file:
            say(f"Log in as neo4j, with the password in {link.password_file}")
        if sys.stdout.isatty() and not print_only:
            import webbrowser

            webbrowser.open(link.url)
