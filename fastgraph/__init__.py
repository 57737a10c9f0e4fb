"""Bus timetables that serve the most passengers within a waiting time.

The names in `__all__` are the public API. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fastgraph.errors import FastgraphError, InputError, StoreError

if TYPE_CHECKING:
    from fastgraph.api.catalog import copy, delete_plan, info, plans
    from fastgraph.api.demos import demo
    from fastgraph.api.evaluation import compare, evaluate
    from fastgraph.api.exporting import export
    from fastgraph.api.graphs import network_graph, overlap_graph, partition
    from fastgraph.api.importing import import_plan
    from fastgraph.api.loading import load
    from fastgraph.api.optimizing import optimize
    from fastgraph.api.reporting import write_report
    from fastgraph.api.sweeping import sweep
    from fastgraph.api.trading import tradeoff
    from fastgraph.formats.options import ReadOptions
    from fastgraph.results import Comparison, DataSummary, PartitionResult, PlanResult, Tradeoff

__all__ = [
    "Comparison",
    "DataSummary",
    "FastgraphError",
    "InputError",
    "PartitionResult",
    "PlanResult",
    "ReadOptions",
    "StoreError",
    "Tradeoff",
    "compare",
    "copy",
    "delete_plan",
    "demo",
    "evaluate",
    "export",
    "import_plan",
    "info",
    "load",
    "network_graph",
    "optimize",
    "overlap_graph",
    "partition",
    "plans",
    "sweep",
    "tradeoff",
    "write_report",
]

# Imported on first use, so that `--help` does not wait for numba and polars.
_HOMES = {
    "api.catalog": ("copy", "delete_plan", "info", "plans"),
    "api.demos": ("demo",),
    "api.evaluation": ("compare", "evaluate"),
    "api.exporting": ("export",),
    "api.graphs": ("network_graph", "overlap_graph", "partition"),
    "api.importing": ("import_plan",),
    "api.loading": ("load",),
    "api.optimizing": ("optimize",),
    "api.reporting": ("write_report",),
    "results": ("Comparison", "DataSummary", "PartitionResult", "PlanResult", "Tradeoff"),
    "api.sweeping": ("sweep",),
    "api.trading": ("tradeoff",),
    "formats.options": ("ReadOptions",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
