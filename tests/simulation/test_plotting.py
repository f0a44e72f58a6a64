import pytest
from support.simulation import made_up_result

from reldec_sdr.simulation import plot_results
from reldec_sdr.simulation.plots.plotting import METRICS

NO_ERRORS = {"frame_errors": 0, "bit_errors": 0, "squared_bit_errors": 0}


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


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
