"""The ready queries, and the real Neo4j Browser."""

import os
from pathlib import Path
from urllib.parse import urlsplit

import fastgraph
from fastgraph.api.browsing import browser_link, questions
from support.commands import answer, output, refusal
from support.feeds import trip, write_feed

#: The town's answers, with the plan `proposal` and the route East.
ANSWERS = {
    "route_buses": lambda rows: (
        sorted(row["b"]["name"] for row in rows) == ["08:00", "08:30", "09:00"]
    ),
    "route_stops": lambda rows: {row["s"]["name"] for row in rows} == {"Abbey", "Bridge", "Church"},
    "route_timetable": lambda rows: (
        [(r["departs"], r["minutes"], r["served"]) for r in rows]
        == [("08:00", 10, 2), ("08:30", 10, 3), ("09:00", 10, 0)]
    ),
    "departure_board": lambda rows: (
        [row["leaves"] for row in rows] == ["08:00", "08:05", "08:35", "08:40", "09:00", "09:05"]
    ),
    "two_plans": lambda rows: (
        rows[0] == {"hour": 8, "before": ["08:00", "08:20"], "after": ["08:00", "08:30"]}
    ),
    "fullest_buses": lambda rows: (
        rows[0] == {"route": "East to Church", "departs": "08:30", "peak_load": 4}
    ),
    "vehicle_day": lambda rows: (
        [(row["departs"], row["route"]) for row in rows]
        == [(time, "Loop to Bridge") for time in ("08:00", "08:40", "09:00")]
    ),
    "overlaps": lambda rows: (
        [(row["a"]["id"], row["b"]["id"]) for row in rows] == [("East-1", "Loop-1")]
    ),
    "clusters": lambda rows: rows == [{"cluster": 0, "size": 2, "routes": ["East-1", "Loop-1"]}],
    "worst_served_flows": lambda rows: (
        [row["percent"] for row in rows] == [0, 0, 75, 100, 100]
        and sum(row["served"] for row in rows) == 6
    ),
}


def test_every_ready_query_answers_its_question(neo4j, town):
    fastgraph.load(town.feed, town.riders, db=neo4j.uri)
    fastgraph.optimize(db=neo4j.uri, prefer="served", lateness_s=0, departures=3, hours="+11%")
    fastgraph.partition(db=neo4j.uri)
    assert set(questions()) == set(ANSWERS)
    for name, is_right in ANSWERS.items():
        rows = neo4j.run(browser_link(name, db=neo4j.uri, route="East-1", stop="B", block=2).query)
        assert is_right(rows), (name, rows)
    assert neo4j.run("MATCH (s:Stop {id: 'D'}) RETURN s.location.latitude AS lat") == [
        {"lat": 50.02}
    ]


def test_a_name_stays_text_in_a_link(neo4j):
    line = "x'}) DETACH DELETE r //\\u0027 \\ $plan"
    fastgraph.load(write_feed("f.zip", [trip(line, "A 08:00, B 08:10")]), db=neo4j.uri)
    link = answer("browse", "--db", neo4j.uri)
    assert [row["r"]["line"] for row in neo4j.run(link["query"])] == [line]
    assert neo4j.password not in link["url"]


def test_an_embedded_graph_is_told_how_to_reach_the_browser(town_db):
    assert "fastgraph db copy" in refusal("browse", "--db", town_db)
    output("browse", "--style", "style.grass")
    assert 'caption: "{name}"' in Path("style.grass").read_text()


def draw_in_browser(chromium, url, password):
    """Log in and run the link's query. Returns the page."""
    page = chromium.new_page(viewport={"width": 1280, "height": 800})
    page.set_default_timeout(90_000)
    page.route(
        "**/*",
        lambda r: r.continue_() if urlsplit(r.request.url).hostname == "127.0.0.1" else r.abort(),
    )
    page.goto(url)
    page.get_by_test_id("password").fill(password)
    page.get_by_test_id("connect").click()
    page.get_by_text("You are connected as user").wait_for()
    page.get_by_test_id("editor-Run").first.click()
    page.locator("svg g.node").first.wait_for()
    return page


def drop_file(page, path):
    """As a user does, on the Browser's window."""
    transfer = page.evaluate_handle(
        """([name, text]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [path.name, path.read_text()],
    )
    for event in ("dragenter", "drop"):
        page.get_by_test_id("editor-Run").first.dispatch_event(event, {"dataTransfer": transfer})


def test_the_real_browser_draws_a_routes_buses(local_server, chromium, town):
    fastgraph.load(town.feed, town.riders, db="local", replace=True)
    fastgraph.optimize(departures=14, db="local")
    page = draw_in_browser(
        chromium, answer("browse", "--route", "East-1")["url"], local_server.password
    )
    captions = [text.strip() for text in page.locator("svg g.node").all_text_contents()]
    buses = fastgraph.evaluate("proposal", db="local").buses
    assert {bus["departure"][:5] for bus in buses if bus["route_id"] == "East-1"} < set(captions)
    assert len(captions) == 15
    assert any(caption.startswith("East") for caption in captions)

    output("browse", "--style", "style.grass")
    drop_file(page, Path("style.grass"))
    page.locator('svg g.node circle[fill="#0067A5"]').wait_for()
    assert page.locator('svg g.node circle[fill="#F0B24A"]').count() == 14
    if picture := os.environ.get("FASTGRAPH_TEST_SCREENSHOT"):
        page.get_by_title("Close").nth(0).click()  # the stylesheet's frame
        page.wait_for_timeout(3000)
        page.screenshot(path=picture)
    page.close()
