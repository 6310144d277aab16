"""The examples run, and find what was planted in their data."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from examples import genes, tide_gauges
from tests.core.reference_distances import frechet


def test_one_tide_gauge_is_kept_for_each_sea():
    places, levels, sea = tide_gauges.generate()
    result = tide_gauges.thin_out(places, levels, tide_gauges.SEAS)
    assert (result.method, result.optimal) == ("tree", True)
    assert sorted(sea[result.centers]) == list(range(tide_gauges.SEAS))
    assert adjusted_rand_score(sea, result.labels) > 0.95
    worst = result.distances.argmax()
    assert result.cost == frechet(levels[worst], levels[result.centers[result.labels[worst]]])


def test_pathways_with_one_signal_are_told_apart_by_the_network():
    network, expression, pathway = genes.generate()
    assert np.corrcoef(expression)[np.ix_(pathway == 0, pathway == 3)].mean() > 0.7
    result = genes.find_modules(network, expression, len(genes.SIGNALS))
    assert adjusted_rand_score(pathway, result.labels) == 1


@pytest.mark.parametrize(("example", "line"), [(tide_gauges, "stands for"), (genes, "50 genes")])
def test_the_scripts_print_one_line_for_each_cluster(example, line, capsys):
    example.main()
    assert capsys.readouterr().out.count(line) == 6
