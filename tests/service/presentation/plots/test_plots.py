import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plotly.graph_objects import Figure

from surgewise.config.examples import example_path
from surgewise.model.core.scenario import Action, Event, Scenario
from surgewise.model.evaluation.assessment import assess
from surgewise.model.evaluation.criteria import criteria_for
from surgewise.model.network.routes import routes
from surgewise.model.solver.recording import Recording
from surgewise.model.solver.simulate import simulate
from surgewise.service.files import load_site
from surgewise.service.presentation.formatter import Formatter
from surgewise.service.presentation.plots.histories import (
    histories_of,
    history_at,
    history_figure,
    settled_by,
)
from surgewise.service.presentation.plots.monitoring import monitoring_points, recording_of
from surgewise.service.presentation.plots.profiles import envelope_figure, profile_figure
from surgewise.service.presentation.plots.thinning import peaks_kept
from surgewise.service.presentation.plots.wave import WAVE_RECORDING, wave_frames
from surgewise.service.records.message import message

SITE = load_site(example_path("gravity"))
NETWORK, CLOSE = SITE.network, SITE.checks[0].scenario
CRITERIA, (ROUTE,), FORMATTER = criteria_for(NETWORK), routes(NETWORK), Formatter()


@pytest.fixture(scope="module")
def run():
    return simulate(NETWORK, replace(CLOSE, time_step=0.02, duration=200), WAVE_RECORDING)


def curve(figure, name):
    trace = next(trace for trace in figure["data"] if trace["name"] == name)
    return np.array(trace["x"], dtype=float), np.array(trace["y"], dtype=float)


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=300), st.integers(1, 20))
def test_thinning_keeps_the_ends_and_the_peaks(values, buckets):
    kept = peaks_kept(np.array(values), buckets=buckets)
    shown = [values[index] for index in kept]
    assert (min(shown), max(shown), kept[0], kept[-1]) == (min(values), max(values), 0, len(values) - 1)
    assert len(kept) <= 2 * buckets + 2


def test_every_figure_is_plain_json_that_plotly_accepts(run):
    heads = run.steady.heads
    for figure in (
        profile_figure(NETWORK, CRITERIA, ROUTE, FORMATTER, heads=heads, gauges={"RIDGE": 27.0}),
        envelope_figure(
            run, CRITERIA, ROUTE, FORMATTER, comparison=(message("common.now"), run), live_heads=heads
        ),
        history_figure([*histories_of(run, "V1"), *histories_of(run, "RIDGE")], FORMATTER, until=50),
        {"data": [wave_frames(run, ROUTE, FORMATTER)["trace"]]},
    ):
        assert len(Figure(json.loads(json.dumps(figure, allow_nan=False))).data) == len(figure["data"])


def test_the_envelope_shows_the_extremes_the_limits_and_where_they_are_broken(run):
    figure = envelope_figure(run, CRITERIA, ROUTE, FORMATTER, view="pressure")
    assert curve(figure, "Highest")[1].max() == pytest.approx(run.elements["LOWER"]["pressure_max"], abs=1e-3)
    assert curve(figure, "Lowest")[1].min() == pytest.approx(run.elements["LOWER"]["pressure_min"], abs=1e-3)
    # The ratings are 10 and 14 bar.
    assert sorted(set(curve(figure, "Upper limit")[1].round())) == [102, 143]
    x, beyond = curve(figure, "Beyond the limit")
    assert np.nanmin(beyond) > 142.8
    assert x[np.isfinite(beyond)].max() == 20


def test_a_safe_envelope_has_no_alarm_colour():
    slow = simulate(NETWORK, SITE.checks[1].scenario)
    assert "Beyond the limit" not in json.dumps(envelope_figure(slow, CRITERIA, ROUTE, FORMATTER))


def test_units_follow_the_formatter():
    us = Formatter(units="us")
    heads = profile_figure(NETWORK, CRITERIA, ROUTE, us)
    assert curve(heads, "Pipe")[1][0] == pytest.approx(188 / 0.3048, rel=1e-6)
    pressures = profile_figure(NETWORK, CRITERIA, ROUTE, us, view="pressure")
    assert pressures["layout"]["yaxis"]["title"]["text"] == "Pressure (psi)"
    assert curve(pressures, "Upper limit")[1][0] == pytest.approx(145.0, abs=0.2)


def test_a_coarse_recording_loses_no_peak():
    run = simulate(NETWORK, CLOSE, Recording(interval=33.0, places=(("LOWER", 3900.0),)))
    exact = run.elements["VALVE_IN"]
    assert run.series.columns["VALVE_IN.head"].max() < exact["head_max"] - 1
    times, values = curve(history_figure(histories_of(run, "VALVE_IN"), FORMATTER), "VALVE_IN")
    assert (values.max(), times[values.argmax()]) == pytest.approx(
        (exact["pressure_max"], exact["time_of_max"])
    )
    there, envelope = history_at(run, "LOWER", 17_400), run.envelopes["LOWER"]
    assert (there.name, there.values.max()) == (
        "LOWER 17+400",
        envelope.pressure_max[envelope.distance == 3900],
    )
    (flow,) = histories_of(run, "UPPER")
    assert flow.missed == (run.elements["UPPER"]["flow_min"],)


def test_a_plot_of_a_stroke_opens_on_the_stroke(run):
    assert 60 < settled_by(histories_of(run, "V1")) < 100


def test_the_wave_leaves_the_valve_at_the_wave_speed_and_stays_in_the_envelope(run):
    wave = wave_frames(run, ROUTE, FORMATTER)
    x, frames, times = (np.array(each) for each in (wave["trace"]["x"], wave["frames"], wave["times"]))
    early = np.abs(times - 5).argmin()
    front = x[np.abs(frames[early] - frames[0]) > 0.015].min()
    assert front == pytest.approx(20 - 1.06 * times[early], abs=0.25)
    assert frames.max() == pytest.approx(run.elements["VALVE_IN"]["head_max"], abs=0.2)


def test_a_pipe_drawn_backwards_is_plotted_along_the_route():
    pipe = NETWORK.elements["MIDDLE"]
    profile = tuple((pipe.length - at, z) for at, z in reversed(pipe.profile))
    network = NETWORK.changed("MIDDLE", start=pipe.end, end=pipe.start, profile=profile)
    turned, usual = (
        profile_figure(each, CRITERIA, routes(each)[0], FORMATTER) for each in (network, NETWORK)
    )
    assert np.array(curve(turned, "Pipe")) == pytest.approx(np.array(curve(usual, "Pipe")))


def test_a_run_with_a_burst_is_plotted_on_the_sites_own_route():
    burst = Scenario(
        events=(Event(action=Action.BURST, target="MIDDLE", chainage=9000, over=1),), duration=20
    )
    points = monitoring_points(NETWORK)
    run = simulate(NETWORK, burst, recording_of(NETWORK, points))
    x, _ = curve(envelope_figure(run, CRITERIA, ROUTE, FORMATTER), "Lowest")
    assert (x[0], x[-1], (np.diff(x) >= 0).all()) == (0, 20, True)
    assert history_at(run, "MIDDLE", 12_000).name[:9] in ("MIDDLE 11", "MIDDLE 12")
    assert [point.history(run).times[0] for point in points] == [0] * len(points)


def test_the_monitoring_points_are_the_guides():
    points = monitoring_points(NETWORK, assess(NETWORK, CLOSE, CRITERIA).checks)
    reasons = {
        (point.element, point.chainage): [FORMATTER.format(why) for why in point.reasons] for point in points
    }
    assert reasons == {
        ("VALVE_IN", 20_000): ["least room above", "before V1", "lowest point"],
        ("SADDLE", 13_500): ["least room below", "at AV-SADDLE", "summit"],
        ("RIDGE", 6_500): ["at AV-RIDGE", "summit"],
        ("LOWER", 17_400): ["summit"],
    }


def test_a_route_with_no_devices_has_no_strip_for_them():
    bare = replace(NETWORK, devices=())
    layout = profile_figure(bare, CRITERIA, routes(bare)[0], FORMATTER)["layout"]
    assert "y2" not in json.dumps(layout)


def test_the_moment_at_which_a_limit_breaks_has_a_frame(run):
    usual = wave_frames(run, ROUTE, FORMATTER)["times"]
    between = next(time for time in run.series.times if np.abs(np.array(usual) - time).min() > 0.01)
    shown = wave_frames(run, ROUTE, FORMATTER, breaks_at=between)["times"]
    assert shown == pytest.approx(sorted([*usual, between]))
