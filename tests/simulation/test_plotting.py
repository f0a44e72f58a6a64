from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr
from support.simulation import made_up_result

from reldec_sdr.simulation import plot_results
from reldec_sdr.simulation.plots.plotting import METRICS

NO_ERRORS = {"frame_errors": 0, "bit_errors": 0, "squared_bit_errors": 0}


def legend(figure):
    first = next(filter(None, (axes.get_legend() for axes in figure.axes)))
    return [text.get_text() for text in first.get_texts()]


def test_a_curve_shows_its_rates_in_order_and_a_bound_where_there_were_no_errors():
    clean = made_up_result(ebn0_db=4, **NO_ERRORS)
    unstarted = made_up_result(ebn0_db=5, frames=0, **NO_ERRORS)
    figure = plot_results([made_up_result(ebn0_db=3), clean, unstarted, made_up_result(frame_errors=20)])
    curve, bounds = figure.axes[0].lines[:2]
    assert curve.get_xydata().tolist() == [[2.5, 0.02], [3, 0.01]]
    assert bounds.get_xydata().tolist() == [[4, clean.fer_interval[1]]]
    assert figure.axes[1].lines[0].get_ydata().tolist() == [50 / 256_000] * 2
    assert legend(figure) == ["layered", "no errors: upper bound"]


def test_what_differs_is_in_the_legend_and_the_rest_in_the_title():
    figure = plot_results([made_up_result(), made_up_result(channel="rayleigh-8")])
    assert legend(figure) == ["layered, AWGN", "layered, Rayleigh fading (8-symbol blocks)"]
    assert figure.texts[0].get_text() == "wran-384-256, BPSK, random codewords, errors over information bits"


def test_all_zero_curves_are_labelled_whatever_the_title():
    assert legend(plot_results([made_up_result(codewords="all-zero")], title="")) == [
        "layered, all-zero codeword"
    ]


def test_every_metric_and_any_label_can_be_saved(tmp_path):
    results = [made_up_result(decoder=r"_$\oops$")]
    plot_results(results, tmp_path / "all.svg", metrics=METRICS)
    drawing = (tmp_path / "all.svg").read_text()
    assert all(metric.axis_label in drawing for metric in METRICS.values())
    assert "oops" in drawing
    with pytest.raises(ValueError, match="already exists"):
        plot_results(results, tmp_path / "all.svg")


def test_nothing_to_plot_is_an_error():
    with pytest.raises(ValueError, match="nothing to plot"):
        plot_results([made_up_result(frames=0)])


def test_unknown_iterations_are_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="version 1 has no iterations"):
        figure = plot_results(
            [made_up_result(), made_up_result(ebn0_db=3, iterations=None)], metrics="iterations"
        )
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[2.5, 2.5]]


def labels_in_view(axis):
    low, high = sorted(axis.get_view_interval())
    ticks = [tick for tick in axis.get_majorticklocs() if low <= tick <= high]
    return axis.get_major_formatter().format_ticks(ticks)


@settings(max_examples=10)
@given(
    st.lists(st.integers(0, 10**4), min_size=1, max_size=3), st.sampled_from([10**4, 10**12]), st.booleans()
)
def test_every_axis_has_several_distinct_labels_and_shows_every_point(errors, frames, is_binary):
    results = [
        made_up_result(frames=frames, frame_errors=count, bit_errors=count, squared_bit_errors=count)
        for count in errors
    ]
    results = [
        replace(each, ebn0_db=None, probability=10.0 ** -(2 * place + 1))
        if is_binary
        else replace(each, ebn0_db=3 + place / 1000)
        for place, each in enumerate(results)
    ]
    for axes in plot_results(results, metrics=["fer", "ber", "iterations", "messages"]).axes:
        for axis in (axes.xaxis, axes.yaxis):
            labels = labels_in_view(axis)
            assert 3 <= len(labels) == len(set(labels)) <= 11
        (low, high), values = axes.get_ylim(), axes.lines[0].get_ydata()
        assert ((low < values) & (values < high)).all()


def test_the_capacity_limit_and_the_uncoded_curve_are_drawn_where_theory_puts_them():
    results = [made_up_result(n=512, modulation="qpsk", ebn0_db=db) for db in (2, 3)]
    limit = 0.187  # on both axes, as a symbol carries one information bit
    for axis in ("ebn0", "esn0"):
        figure = plot_results(results, capacity=True, uncoded=True, axis=axis)
        lines = {line.get_label(): line for line in figure.axes[1].lines}
        assert lines["capacity limit: 0.19 dB"].get_xdata()[0] == pytest.approx(limit, abs=0.001)
        assert figure.axes[1].get_xlim()[0] < limit
        points, rates = lines["uncoded"].get_data()
        np.testing.assert_allclose(rates, ndtr(-np.sqrt((1 + (axis == "ebn0")) * 10 ** (points / 10))), 1e-3)


def test_each_rate_has_its_limit_and_slow_fading_its_outage():
    erasures = {"ebn0_db": None, "probability": 0.2, "channel": "bec", "modulation": "none"}
    figure = plot_results(
        [made_up_result(**erasures), made_up_result(**erasures, code="b", n=512)], capacity=True
    )
    assert legend(figure)[2:] == ["capacity limit, rate 0.667: 0.333", "capacity limit, rate 0.5: 0.5"]
    assert figure.axes[0].get_xlabel() == "Probability of an erasure"
    assert "outage" in legend(plot_results([made_up_result(channel="rayleigh")], capacity=True))


def test_long_labels_go_below_the_panels():
    figure = plot_results([made_up_result(decoder="a long label " * 5)], uncoded=True)
    *panels, below = figure.axes
    assert [axes.get_legend() for axes in panels] == [None, None]
    assert below.get_legend().get_texts()[1].get_text() == "uncoded"


def test_what_cannot_be_drawn_is_said():
    with pytest.warns(UserWarning, match="no capacity limit is known .* channel mine"):
        plot_results([made_up_result(channel="own+mine", modulation="none")], metrics="fer", capacity=True)
    with pytest.raises(ValueError, match="cannot share a plot"):
        plot_results([made_up_result(), made_up_result(ebn0_db=None, probability=0.1)])
    with pytest.raises(ValueError, match="must include ber"):
        plot_results([made_up_result()], metrics="fer", uncoded=True)


@pytest.mark.parametrize(("count", "name"), [(9, "c"), (30, "a-long-name-" * 9)])
def test_a_legend_with_no_room_lies_below_the_panel_and_within_the_figure(count, name):
    results = [
        made_up_result(code=f"{name}{index}", ebn0_db=point, frame_errors=round(900 ** (index / count)))
        for index in range(count)
        for point in (1, 2)
    ]
    figure = plot_results(results, metrics="fer")
    figure.draw_without_rendering()
    panel, below = figure.axes
    box = below.get_legend().get_window_extent()
    assert panel.get_legend() is None and len(legend(figure)) == count
    assert box.y1 < panel.xaxis.label.get_window_extent().y0
    assert figure.bbox.count_contains(box.corners()) == 4
    assert panel.bbox.height / figure.dpi > 3


def test_a_curve_that_lies_on_another_lets_it_show():
    figure = plot_results([made_up_result(), made_up_result(modulation="qpsk")], metrics="fer")
    under, over = (line for line in figure.axes[0].lines if "PSK" in line.get_label())
    assert over.get_markerfacecolor() == "none" and over.get_markersize() > under.get_markersize()
