"""Compiling the annealer in a second process."""

import fastgraph
from fastgraph.solve.service.annealer.ahead import anneal_nothing
from fastgraph.solve.service.annealer.annealing import anneal_in


def test_the_second_process_compiles_the_very_kernel_that_a_search_calls(town_db):
    fastgraph.optimize()
    used = set(anneal_in.signatures)
    anneal_nothing()
    assert used and set(anneal_in.signatures) == used
