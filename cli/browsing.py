"""The command `browse`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fastgraph.present.blocks import Grid

from . import options
from .terminal import print_json, say


def browse(
    query: Annotated[
        str, Argument(help="One of the ready queries; --list shows them.")
    ] = "route_buses",
    plan: Annotated[str | None, Option(metavar="NAME", help="The plan to look at.")] = None,
    against: Annotated[str | None, Option(metavar="PLAN", help="The plan to compare with.")] = None,
    route: Annotated[str | None, Option(metavar="ID", help="The route to look at.")] = None,
    stop: Annotated[str | None, Option(metavar="ID", help="The stop to look at.")] = None,
    block: Annotated[int, Option(metavar="N", help="The vehicle to look at.")] = 1,
    day: options.Day = None,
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
    """Open the Neo4j Browser with a query ready.

    The graph is `local` unless --db names another server. A plan, route or stop that is left out
    is chosen for you.
    """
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
            say(Grid(["Query", "Question"], list(questions.items()), 2))
    else:
        link = browsing.browser_link(
            query,
            db=db,
            day=day,
            plan=plan,
            against=against,
            route=route,
            stop=stop,
            block=block,
            browser_url=browser_url,
        )
        if as_json:
            print_json(link._asdict())
            return
        print(link.url)
        if link.password_file:
            say(f"Log in as neo4j, with the password in {link.password_file}")
        if sys.stdout.isatty() and not print_only:
            import webbrowser

            webbrowser.open(link.url)
