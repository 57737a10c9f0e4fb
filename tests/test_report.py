"""The report, in real Chromium."""

import html
from contextlib import contextmanager
from pathlib import Path

import pytest

import fastgraph
from support.commands import answer
from support.feeds import write_feed
from support.reading import write
from support.town import RIDERS, STOPS, TRIPS

HOSTILE = "</script><b>x</b><!--"
CHARTS = ("map", "waits", "hours", "demand", "diagram", "loads", "growth", "blocks")
pytestmark = pytest.mark.xdist_group("report")


@contextmanager
def opened(chromium, path, width=1200):
    """The drawn page. It must raise no error and ask for nothing, then or later."""
    page, faults = chromium.new_page(viewport={"width": width, "height": 800}), []
    url = Path(path).resolve().as_uri()
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.extend([message.text] * (message.type == "error")))
    page.on("request", lambda request: faults.extend([request.url] * (request.url != url)))
    page.goto(url)
    page.wait_for_selector("body[data-drawn-ms]")
    yield page
    page.close()
    assert faults == []


def series(page, chart, name):
    """The points that a chart draws for a plan."""
    traces = page.evaluate("chart => document.getElementById(chart).data", chart)
    [trace] = (each for each in traces if html.unescape(each["name"]) == name)
    return list(zip(trace["x"], trace["y"], strict=True))


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    feed = write_feed(folder / "f.zip", TRIPS, stops=STOPS.replace("Bridge", HOSTILE))
    riders = write(
        folder / "r.csv",
        RIDERS.replace("08:10:00,4", "08:10:00,5").replace("08:30:00,3", "08:30:00,9"),
    )
    fastgraph.load(feed, riders, db=folder)
    fastgraph.optimize(db=folder)
    fastgraph.write_report("proposal", folder / "r.html", db=folder, capacity=8)
    return folder / "r.html", answer("compare", "current", "proposal", "--db", folder)


def test_the_page_shows_the_figures_of_json(chromium, report):
    path, comparison = report
    with opened(chromium, path) as page:
        for role, plan in zip(("base", "plan"), comparison["plans"], strict=True):
            for key in ("served", "stranded", "departures", "vehicles"):
                assert page.inner_text(f"#{role}-{key}") == f"{plan[key]:,}"
            assert page.inner_text(f"#{role}-mean_wait_s") == f"{plan['mean_wait_s'] / 60:.1f} min"
        assert (
            "63.2% of riders within 3 min, against 15.8% today, with the same 4 vehicles"
            in page.inner_text("h1")
        )
        assert dict(series(page, "waits", "proposal"))[3] == pytest.approx(12 / 19)
        notes = page.inner_text(".notes")
        assert all(words in notes for words in ("no timetable with", "fitted to", "Limits kept"))
        assert page.locator("#worst-stops tbody tr").all_inner_texts() == [
            f"{HOSTILE}\t5\t15.0 → 25.0\t+50"
        ]
        assert page.locator("b").count() == 0
        assert all(page.locator(f"#{chart}").bounding_box()["height"] > 150 for chart in CHARTS)


def test_lines_are_sorted_searched_and_chosen_by_keyboard(chromium, report):
    with opened(chromium, report[0]) as page:
        names = page.locator("#line-table tbody button")
        assert names.all_inner_texts() == ["East", "Loop"]
        page.get_by_role("button", name="Riders").press("Enter")
        assert names.all_inner_texts() == ["Loop", "East"]
        assert [x for x, _ in series(page, "loads", "proposal")] == [28800, 30600, 32400]
        before = {
            chart: page.locator(f"#{chart}").screenshot()
            for chart in ("demand", "diagram", "loads", "blocks")
        }

        page.fill("#search", "loo")
        assert names.all_inner_texts() == ["Loop"]
        names.first.press("Enter")
        assert [x for x, _ in series(page, "loads", "proposal")] == [28800, 31200, 32400]
        assert all(page.locator(f"#{chart}").screenshot() != old for chart, old in before.items())
        assert (
            page.locator("#timetable tbody tr").all_inner_texts()[1]
            == "08:40\t08:44\t08:48\t08:52\t2"
        )

        page.evaluate("window.print = () => {}")
        page.click("#print")
        page.emulate_media(media="print")
        assert page.locator("#timetable").is_visible()
        assert not page.locator("h1").is_visible()


def test_a_plan_alone_with_no_coordinates_fits_a_phone(chromium, town):
    fastgraph.load(town.routes, town.riders)
    fastgraph.optimize(HOSTILE, departures=4, algorithm="greedy")
    fastgraph.write_report(HOSTILE, "r.html")
    with opened(chromium, "r.html", width=360) as page:
        assert HOSTILE in page.inner_text("h1")
        assert "no coordinates" in page.inner_text("#map-note")
        assert not page.locator("#losers").is_visible()
        assert len(series(page, "loads", HOSTILE)) == 4
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_page_does_not_grow_with_the_passengers(town):
    sizes = []
    for count in (100, 100_000):
        fastgraph.load(
            town.feed, write("p.csv", f"from,to,hour,count\nA,B,8,{count}\n"), replace=True
        )
        fastgraph.write_report("current", "r.html")
        sizes.append(Path("r.html").stat().st_size)
    assert sizes[1] - sizes[0] < 1000
