"""An outcome as polars frames. `PlanResult` describes their columns."""

from collections.abc import Mapping, Sequence
from typing import Any, get_type_hints

import polars as pl

from fastgraph.assess.figures import line_figures, trip_rows
from fastgraph.assess.records import TripFigures
from fastgraph.model.days import UNDATED
from fastgraph.scoring.outcome import Outcome
from fastgraph.scoring.waits import STRANDED


def departures(outcome: Outcome) -> pl.DataFrame:
    routes, blocks = outcome.scorer.network.routes, outcome.blocks
    frame = pl.DataFrame(trip_rows(outcome), get_type_hints(TripFigures)).with_columns(
        line=pl.Series([route.line_name for route in routes])[blocks.route],
        headsign=pl.Series([route.headsign for route in routes])[blocks.route],
        departure_s=blocks.departure,
        arrival_s=blocks.arrival,
    )
    first = ["route_id", "line", "headsign", "departure", "departure_s", "arrival_s"]
    return frame.select(*first, pl.exclude(first))


def blocks(outcome: Outcome) -> pl.DataFrame:
    own, names = outcome.blocks, [depot.name for depot in outcome.scorer.measures.depots]
    return (
        departures(outcome)
        .with_columns(
            depot=pl.Series(names or [None], dtype=pl.String)[own.depot],
            pull_out_s=own.departure - own.pull_out_s,
            pull_in_s=own.arrival + own.pull_in_s,
            platform_s=own.platform_s,
            layover_s=own.layover_s,
            kilometres=own.metres / 1000,
        )
        .sort("block", "departure_s")
        .group_by("block", maintain_order=True)
        .agg(
            lines=pl.col("line").unique(maintain_order=True),
            trips=pl.len(),
            departure_s=pl.col("departure_s").min(),
            arrival_s=pl.col("arrival_s").max(),
            service_s=(pl.col("arrival_s") - pl.col("departure_s")).sum(),
            empty_s=pl.col("empty_after_s").sum(),
            depot=pl.col("depot").first(),
            pull_out_s=pl.col("pull_out_s").min(),
            pull_in_s=pl.col("pull_in_s").max(),
            platform_s=pl.col("platform_s").sum(),
            layover_s=pl.col("layover_s").sum(),
            kilometres=pl.col("kilometres").sum().round(1).fill_nan(None),
        )
    )


def waits(outcome: Outcome) -> pl.DataFrame:
    scorer, found = outcome.scorer, outcome.waits
    demand, stop_ids = scorer.demand, pl.Series(scorer.network.stops.ids)
    start, members = demand.flows.members(len(stop_ids))
    trip = pl.Series(found.trip).replace(-1, None)
    route_ids = pl.Series([route.id for route in scorer.network.routes])
    day = pl.Series(demand.day).replace(UNDATED, None).cast(pl.String)
    return pl.DataFrame(
        {
            "date": day.str.to_date("%Y%m%d"),
            "board_stop": stop_ids[scorer.boarding_stop],
            "alight_stop": stop_ids[demand.per_passenger(members[start[demand.flows.alight]])],
            "time_s": demand.time,
            "wait_s": pl.Series(found.seconds).replace(STRANDED, None),
            "served": found.seconds <= scorer.max_wait_s,
            "route_id": route_ids[outcome.blocks.route].gather(trip),
            "departure_s": pl.Series(outcome.blocks.departure).gather(trip),
        }
    )


def lines(outcome: Outcome) -> pl.DataFrame:
    return flattened(line_figures(outcome))


def flattened(rows: Sequence[Mapping[str, Any]]) -> pl.DataFrame:
    """A nested figure such as `late.served` becomes the column `late_served`."""
    return pl.json_normalize(list(map(dict, rows)), separator="_", infer_schema_length=None)
