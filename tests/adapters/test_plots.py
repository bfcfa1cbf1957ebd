import numpy as np

from adapters.plots import Line, Panel, time_chart


def test_a_long_line_is_thinned_but_keeps_its_peaks():
    values = np.ones(100_001)
    values[[777, 55_555, 100_000]] = 9, -3, 4
    values[2000:3000] = np.nan
    figure = time_chart(np.arange(len(values)), [Panel("Flow", "m³/d", [Line("flow", values, (values, values + 1))])])
    assert len(figure.data) == 3
    drawn = figure.data[-1].y
    assert len(drawn) <= 6000
    assert {9, -3, 4} <= set(drawn.tolist())
    assert np.isnan(drawn).any()
    assert figure.layout.yaxis.title.text == "Flow (m³/d)"
