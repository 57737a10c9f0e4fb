"""The architecture page's recipe for a limit, applied as it stands to a copy of the package."""

import json
import shutil
from pathlib import Path

import pytest

from support.commands import spawn
from support.manual import ROOT, blocks
from support.two_lines import ROUTES, departures


def copy_with_recipe(folder):
    shutil.copytree(ROOT / "fastgraph", folder / "fastgraph")
    for part in ("cli", "cypher"):
        shutil.copytree(ROOT / part, folder / "fastgraph" / part)
    for kind, name, text in blocks("docs/architecture.md"):
        if kind == "diff":
            lines, source = text.splitlines(keepends=True), (folder / name).read_text("utf-8")
            old = "".join(line[1:] or line for line in lines if line[0] != "+")
            assert source.count(old) == 1, f"{name} no longer has {old}"
            text = source.replace(old, "".join(line[1:] or line for line in lines))
        (folder / name).write_text(text, "utf-8")


@pytest.mark.heavy
def test_the_toy_limit_is_searched_checked_and_printed(two_lines, tmp_path):
    copy_with_recipe(tmp_path / "copy")

    def run(*arguments):
        done = spawn(*arguments, env={"PYTHONPATH": str(tmp_path / "copy")})
        assert done.returncode == 0, done.stderr
        return " ".join(done.stdout.split())

    def leaving_while_closed(plan):
        run("export", plan, f"{plan}.csv")
        rows = Path(f"{plan}.csv").read_text().splitlines()
        return [row for row in rows if any(f",08:{minute}:" in row for minute in range(10, 21))]

    assert all("08:15" in departures("current", route) for route in ROUTES)
    made = json.loads(run("optimize", "--road-closed", "08:10-08:20", "--json"))
    checks = [each for each in made["checks"] if each["limit"] == "road_closed"]
    assert checks == [
        {"limit": "road_closed", "scope": f"route {route}", "asked": 0, "actual": 0, "kept": True}
        for route in ROUTES
    ]
    assert (len(leaving_while_closed("current")), leaving_while_closed("proposal")) == (4, [])

    printed = run("optimize", "--start", "proposal", "--name", "free", "--free", "--verbose")
    assert "Rules from the starting plan: --road-closed 08:10-08:20." in printed
    assert "no departure while the road is closed" in printed
    assert leaving_while_closed("free") == []

    run("plans", "--delete", "free")
    with Path("proposal.csv").open("a") as table:
        table.write("1-1,08:12:00\n")
    broken = "Route 1-1 has departures while the road is closed: 1."
    assert broken in run("import", "edited", "proposal.csv", "--verbose")
    run("report", "edited", "report.html")
    assert broken in Path("report.html").read_text("utf-8")
    assert "--road-closed" in run("tradeoff", "--help")
