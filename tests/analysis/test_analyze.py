from typing import get_args

import numpy as np

from equipoint.analysis.analyze import ESTIMATORS, LiveAnalysis
from equipoint.analysis.options import Options, Selection
from equipoint.analysis.results import Analysis, FittedModel


def test_every_selection_has_an_estimator():
    assert set(ESTIMATORS) == set(get_args(Selection))


def test_an_estimator_in_the_table_is_used_and_gets_its_own_last_model_during_a_run(monkeypatch):
    given = []

    def estimator(points, options, earlier):
        given.append(earlier)
        arrays = {"volumes_ml": points.volumes, "signals": points.signals, "fitted": points.signals}
        return Analysis(**arrays, roles=(), confidence=options.confidence, model=FittedModel())

    monkeypatch.setitem(ESTIMATORS, "straight", estimator)
    x, live = np.arange(9.0), LiveAnalysis()
    results = [live.update(x, x, Options(selection="straight", in_progress=more)) for more in (True, True, False)]
    assert given == [None, results[0].model, None]
