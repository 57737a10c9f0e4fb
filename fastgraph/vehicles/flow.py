"""Minimum-cost flow, by the network simplex of LEMON."""

from typing import NamedTuple

import numpy as np

from fastgraph.kernels import Ints


class Arcs(NamedTuple):
    """Each column is an array, or one number for all the arcs."""

    start: Ints | int
    end: Ints | int
    cost: Ints | int = 0
    capacity: Ints | int = 2**30


def cheapest_flow(supply: Ints, groups: list[Arcs]) -> list[Ints]:
    """The flow on each group's arcs. `supply` is by node, and negative where the flow ends."""
    from pylmcf import Graph

    tables = [np.array(np.broadcast_arrays(*each), np.int64) for each in groups]
    arcs = np.concatenate(tables, axis=1)
    order = np.argsort(arcs[0] * len(supply) + arcs[1], kind="stable")
    start, end, cost, capacity = (np.ascontiguousarray(column[order]) for column in arcs)
    graph = Graph(len(supply), edge_starts=start, edge_ends=end)
    graph.set_node_supply(supply.astype(np.int64))
    graph.set_edge_costs(cost)
    graph.set_edge_capacities(capacity)
    graph.solve()
    flow = np.empty(len(order), np.int64)
    flow[order] = graph.result()
    return np.split(flow, np.cumsum([table.shape[1] for table in tables])[:-1])
