"""`browse`: links to the Neo4j Browser, with a query ready."""

import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, urlencode, urlsplit

import numpy as np

from fastgraph import queries
from fastgraph.api.outputs import check_output
from fastgraph.errors import InputError, check_choice
from fastgraph.files import PathLike, atomic_write
from fastgraph.local_neo4j.local import LocalServer
from fastgraph.model.plan import CURRENT
from fastgraph.naming import function, option
from fastgraph.planning.workspace import working_on
from fastgraph.store.address import LOCAL, Neo4jAddress, resolve
from fastgraph.store.graph import Store


class BrowserLink(NamedTuple):
    url: str
    query: str
    #: Where the local server's password is. The link never holds it.
    password_file: str | None


def questions() -> dict[str, str]:
    """The ready queries, each with the question that it opens with."""
    texts = {name: queries.query(f"browse/{name}") for name in queries.names("browse")}
    return {name: text.splitlines()[0].removeprefix("// ") for name, text in texts.items()}


def write_style(path: Path) -> None:
    check_output(path, None)
    with atomic_write(path) as draft:
        draft.write_text(queries.text("browse/style.grass"), encoding="utf-8")


def browser_link(
    query: str,
    *,
    db: PathLike | None = None,
    day: str | None = None,
    plan: str | None = None,
    against: str | None = None,
    route: str | None = None,
    stop: str | None = None,
    block: int = 1,
    browser_url: str | None = None,
) -> BrowserLink:
    """Values that are left out default to a proposed plan, and to a busy route and stop."""
    check_choice("The query", query, tuple(questions()))
    db = db or LOCAL
    address = resolve(db)
    if not isinstance(address, Neo4jAddress):
        raise InputError(
            f"The Browser needs Neo4j, and {address} is an embedded graph. Run `fastgraph db up`, "
            f"then `fastgraph db copy {address} local`, then `fastgraph browse "
            f"{option('db', LOCAL)}`."
        )
    template = queries.query(f"browse/{query}")
    with working_on(db) as workspace:
        store = workspace.day(day).store
        values = {"block": block, "day": store.day.type.name, **_places(store, route, stop)}
        if "$plan" in template:
            values |= _plans(store, plan, against)
    # A link cannot carry parameters, so the values go in as escaped literals, in one pass.
    text = re.sub(r"\$(\w+)", lambda found: _literal(values[found[1]]), template).strip()

    server, uri = LocalServer.default(), urlsplit(address.uri)
    if browser_url is None and db == LOCAL:
        browser_url = server.require_running().browser_url
    elif browser_url is None:
        host = uri.netloc.removesuffix(f":{uri.port}")
        secure = "+s" in uri.scheme
        browser_url = f"https://{host}:7473/browser/" if secure else f"http://{host}:7474/browser/"
    arguments = {"dbms": f"{uri.scheme}://{quote(address.username, safe='')}@{uri.netloc}"}
    if address.database:
        arguments["db"] = address.database
    arguments |= {"cmd": "edit", "arg": text}
    url = f"{browser_url}?{urlencode(arguments, quote_via=quote)}"
    return BrowserLink(url, text, str(server.password_file) if db == LOCAL else None)


def _plans(store: Store, plan: str | None, against: str | None) -> dict[str, str]:
    names = store.plan_names() or [CURRENT]
    chosen = {"plan": plan or names[-1], "against": against or names[0]}
    for name in chosen.values():
        store.check_plan(name)
    return chosen


def _places(store: Store, route: str | None, stop: str | None) -> dict[str, str]:
    network = store.network()
    if route is not None and all(each.id != route for each in network.routes):
        raise InputError(
            f"There is no route {route!r}. {function('info', routes=True)} lists them."
        )
    if stop is not None and stop not in network.stops.ids:
        raise InputError(f"There is no stop {stop!r}. The ids are like {network.stops.ids[0]!r}.")
    calls = np.bincount(
        np.concatenate([each.stops[each.pickup] for each in network.routes]), minlength=1
    )
    return {
        "route": route or max(network.routes, key=lambda each: len(each.trips)).id,
        "stop": stop or network.stops.ids[calls.argmax()],
    }


def _literal(value: object) -> str:
    if isinstance(value, int):
        return str(value)
    escaped = str(value).replace("\\", "\\\\").replace("'", "\\'")
    return f"'{escaped}'"
