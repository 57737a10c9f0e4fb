"""From the options of `optimize` and `tradeoff` to `Settings`, and on to a plan's record."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypedDict

from fastgraph.api.public import Seconds
from fastgraph.clock import DAY_S, HORIZON_S
from fastgraph.errors import InputError
from fastgraph.formats.options import ReadOptions
from fastgraph.ingest import sources as inputs
from fastgraph.ingest.sources import TableLike
from fastgraph.model.limits import Limits
from fastgraph.model.network import Network
from fastgraph.model.settings import RouteRequest, Settings, VehicleRules
from fastgraph.words import some_of

_CLOCK = r"\s*(\d{1,2})(?::([0-5]\d))?(?::([0-5]\d))?\s*"


class Planning(TypedDict, total=False):
    """The options that `tradeoff` shares with `optimize`, which describes each."""

    hours: float | str | None
    lines: str | Sequence[str] | None
    between: str | tuple[Seconds, Seconds] | None
    clock_face: bool
    break_connections: bool
    capacity: int | None
    prefer: str | None
    departures: int | TableLike | None
    max_wait_s: Seconds
    min_gap_s: Seconds | None
    max_gap_s: Seconds | None
    layover_s: Seconds
    empty_running: float | TableLike | None
    interline: bool
    lateness_s: Seconds | None
    smoothing_s: Seconds | None
    step_s: Seconds
    time_limit_s: float | Seconds | None
    seed: int
    reading: ReadOptions | None


def make_settings(network: Network, options: Mapping[str, Any]) -> Settings:
    """`options` are keyword arguments of `optimize`."""
    given = dict(options)
    reading = given.pop("reading", None) or ReadOptions()
    vehicles = {key: given.pop(key, None) for key in ("layover_s", "empty_running", "interline")}
    departures = given.pop("departures", None)
    if inputs.is_table(departures):
        # Imported here, so that a plain `optimize` does not wait for polars.
        from fastgraph.formats.network.requests import read_requests

        given["routes"] = read_requests(inputs.table(departures, "departures"), network, reading)
    else:
        given["departures"] = departures
    for key in ("buses", "hours"):
        if given.get(key) is not None:
            given[key] = str(given[key]).strip().lower().replace("−", "-").removesuffix(".0")
    if given.get("lines") is not None:
        given["lines"] = _line_ids(network, given["lines"])
    if given.get("between") is not None:
        given["between"] = _period(given["between"])
    return Settings(**given, vehicles=vehicle_rules(VehicleRules(), network, reading, **vehicles))


def vehicle_rules(
    rules: VehicleRules,
    network: Network,
    reading: ReadOptions,
    *,
    layover_s: int | None,
    empty_running: float | TableLike | None,
    interline: bool | None,
) -> VehicleRules:
    """`rules`, with those of the others that are not None."""
    if layover_s is not None:
        rules = replace(rules, layover_s=layover_s)
    if interline is not None:
        rules = replace(rules, interline=interline)
    if isinstance(empty_running, str) and re.fullmatch(r"-?\d+(\.\d+)? *%", empty_running):
        empty_running = float(empty_running[:-1]) / 100
    if inputs.is_table(empty_running):
        source = inputs.table(empty_running, "empty_running")
        if re.fullmatch(r"[\d.]+", str(source)) and not Path(str(source)).exists():
            raise InputError("--empty-running takes a share of the trip, such as 80%, or a table.")
        from fastgraph.formats.network.empty_running import read_empty_runs

        return replace(rules, empty_runs=read_empty_runs(source, network, reading))
    return (
        replace(rules, empty_share=empty_running)
        if isinstance(empty_running, int | float)
        else rules
    )


def settings_record(settings: Settings, network: Network, limits: Limits) -> dict[str, Any]:
    """What was asked for, the routes that it left fixed, and whether today's costs were limits."""
    record = asdict(settings)
    vehicles = record.pop("vehicles")
    pairs = zip(network.routes, limits.routes, strict=True)
    return {
        **record,
        **vehicles,
        "empty_runs": [list(run) for run in vehicles["empty_runs"]],
        "lines": settings.lines and list(settings.lines),
        "between": settings.between and list(settings.between),
        "fixed_routes": [route.id for route, each in pairs if each.fixed],
        "todays_costs": limits.todays_costs,
        "weighs_waits": limits.weighs_waits,
    }


def recorded_settings(record: Mapping[str, Any]) -> Settings:
    """What a stored plan was made with. What it does not say is the default."""
    made = record.get("settings", {})
    known = {each.name: made[each.name] for each in fields(Settings) if each.name in made}
    known["routes"] = {route: RouteRequest(**own) for route, own in known.get("routes", {}).items()}
    for key in ("lines", "between"):
        known[key] = tuple(made[key]) if made.get(key) else None
    return Settings(**known, vehicles=recorded_rules(record))


def recorded_rules(record: Mapping[str, Any]) -> VehicleRules:
    """How a stored plan's vehicles were counted. What it does not say is the default."""
    settings, default = record.get("settings", {}), VehicleRules()
    return VehicleRules(
        layover_s=record.get("layover_s", default.layover_s),
        empty_share=settings.get("empty_share", default.empty_share),
        empty_runs=tuple(tuple(run) for run in settings.get("empty_runs", ())),
        interline=settings.get("interline", default.interline),
    )


def _line_ids(network: Network, given: str | Sequence[str]) -> tuple[str, ...]:
    """A line is named by its id or, failing that, by the name that riders know."""
    lines = network.lines
    if isinstance(given, str):
        given = [given] if given in (*lines.ids, *lines.names) else given.split(",")
    wanted = [text for name in given if (text := str(name).strip())]
    if not wanted:
        raise InputError(f"--lines needs at least one line, such as {lines.ids[0]}.")
    found: list[str] = []
    for text in wanted:
        pairs = zip(lines.ids, lines.names, strict=True)
        named = [line for line, name in pairs if name.casefold() == text.casefold()]
        if not (ids := [text] if text in lines.ids else named):
            own = [route.line_id for route in network.routes if route.id == text]
            close = own or get_close_matches(text, [*lines.ids, *lines.names], 1, 0.5)
            hint = f"Did you mean {close[0]!r}? " if close else ""
            some = some_of(lines.ids, 12)
            raise InputError(f"--lines: there is no line {text!r}. {hint}The lines are {some}.")
        found += ids
    return tuple(dict.fromkeys(found))


def _period(given: str | Sequence[int]) -> tuple[int, int]:
    if not isinstance(given, str):
        start, end = map(int, given)
    elif match := re.fullmatch(f"{_CLOCK}[-–]{_CLOCK}", given, re.ASCII):
        h1, m1, s1, h2, m2, s2 = (int(part or 0) for part in match.groups())
        start, end = h1 * 3600 + m1 * 60 + s1, h2 * 3600 + m2 * 60 + s2
        end += DAY_S * (start - end > DAY_S / 2)  # as in 22:00-02:00
    else:
        raise InputError(f"--between must be two times, such as 06:00-09:00; not {given!r}.")
    if not 0 <= start < end < HORIZON_S:
        raise InputError(
            f"--between {given}: the first time must be before the second. "
            "Write a time after midnight as 24:30."
        )
    return start, end
