from dataclasses import replace

import pytest

from surgewise.model.core.scenario import Scenario
from surgewise.model.core.water import GRAVITY
from surgewise.model.evaluation.assessment import Evaluator, assess
from surgewise.model.evaluation.criteria import criteria_for
from surgewise.model.evaluation.runner import on_threads
from surgewise.model.evaluation.samples import SampleSpace
from surgewise.model.evaluation.uncertainty import CERTAIN, Uncertainty
from surgewise.model.network.network import Network
from surgewise.model.network.nodes import Outlet
from tests.model.evaluation.sites import random_site
from tests.model.mains import HEAD, junctions, line, move, pipe, valve

RISE = 500 / GRAVITY
SHUT = Scenario(events=(move(),))


def highest(assessment):
    return next(each for each in assessment.worst if each.rule == "highest_pressure")


def with_a_second_main(network, **fields):
    """From the same reservoir, so in a zone of its own."""
    return Network(
        nodes=(*network.nodes, *junctions("FAR"), Outlet(id="FIELD", elevation=0)),
        pipes=(*network.pipes, pipe("OTHER", "TOP", "FAR", **fields)),
        devices=(*network.devices, valve("W", "FAR", "FIELD", 0.001)),
    )


@pytest.mark.parametrize(
    ("ranges", "peak"),
    [
        ({"TOP.level": (95, 121)}, 121 + 1.1 * RISE),
        ({"V.area_scale": (0.9, 1.3)}, HEAD + 1.3 * RISE),
        ({"MAIN.wave_speed": (990, 1050), "V.area_scale": (1, 1.2)}, HEAD + 1.05 * 1.2 * RISE),
        ({"V.opening": (0.9, 1.2)}, HEAD + RISE),
        ({"ELSEWHERE.level": (0, 1), "TOP.level": (90, 95)}, HEAD + RISE),
    ],
)
def test_a_range_on_any_number_gives_joukowskys_peak_at_its_worst_end(ranges, peak):
    network = line()
    assessment = assess(network, SHUT, criteria_for(network), uncertainty=CERTAIN.with_ranges(ranges))
    assert (assessment.verdict, highest(assessment).value) == ("safe", pytest.approx(peak, abs=0.1))


def test_a_range_replaces_the_share():
    network, doubt = line(), replace(CERTAIN, wave_speed=0.1).with_ranges({"MAIN.wave_speed": (990, 1010)})
    assessment = assess(network, SHUT, criteria_for(network), uncertainty=doubt)
    assert highest(assessment).value == pytest.approx(HEAD + 1.01 * RISE, abs=0.1)
    assert assessment.best_headroom == pytest.approx(1 - (HEAD + 0.99 * RISE) / 400, abs=1e-3)


def test_a_doubt_about_a_valves_curve_leaves_its_present_flow_alone():
    space = SampleSpace(line(), CERTAIN.with_ranges({"V.curve_exponent": (0.5, 2)}))
    plain, bent = line().elements["V"], space.network_at((1.0,)).elements["V"]
    assert bent.area_at(1) == pytest.approx(plain.area_at(1))
    assert bent.area_at(0.5) == pytest.approx(plain.area_at(1) / 4)


def test_every_parameter_that_an_element_declares_is_sampled_at_both_ends():
    network, scenario = random_site(2)
    doubt, targets = Uncertainty(), {event.target for event in scenario.events}
    space = SampleSpace(network, doubt, targets)
    mains = [space.network_at(sample) for sample in space.screening]
    for element in network:
        for parameter in element.parameters(network.water):
            values = [
                getattr(main.elements[element.id], parameter.field) or parameter.value for main in mains
            ]
            assert (min(values), max(values)) == pytest.approx(parameter.bounds(doubt))


@pytest.mark.parametrize(
    ("swing", "verdict"),
    [
        (5.0, "safe"),
        (12.0, "caution"),
        (((0, 0.0), (1000, 12.0)), "caution"),
        (((0, 12.0), (10, 0.0)), "safe"),
    ],
)
def test_a_swing_counts_in_the_samples_and_not_in_the_nominal_model(swing, verdict):
    network = line(rating=161)
    criteria = replace(criteria_for(network), swing={"MAIN": swing})
    assessment = assess(network, Scenario(events=(move(over=1),)), criteria)
    assert assessment.verdict == verdict
    assert assessment.most_affected.value == pytest.approx(HEAD + RISE, abs=0.1)


def test_no_swing_takes_a_pressure_under_that_of_vapour():
    network = line(rating=1000)
    criteria = replace(criteria_for(network), swing={"MAIN": 250.0})
    for uncertainty in (None, Uncertainty()):
        low = assess(network, Scenario(events=(move(over=5),)), criteria, uncertainty=uncertainty).findings[0]
        assert (low.rule, low.severity) == ("lowest_pressure", "caution")
        assert low.value == pytest.approx(-10.1, abs=0.1)


def test_a_limit_that_is_far_off_takes_few_runs_and_a_near_one_many():
    def runs(rating):
        network = line(rating=rating, friction_coefficient=0.02, lowest_pressure=-4)
        evaluator = Evaluator(network, criteria_for(network), Uncertainty(), {"V"})
        assert evaluator.assess(Scenario(events=(move(over=2.5),))).verdict == "safe"
        return evaluator.runner.runs

    assert runs(250) == 6
    assert runs(158) > 6


def test_a_zone_that_the_event_does_not_disturb_is_shown_and_not_judged():
    network = with_a_second_main(line(), rating=50)
    assessment = assess(network, SHUT, criteria_for(network), uncertainty=Uncertainty())
    assert assessment.verdict == "safe"
    assert "OTHER" not in assessment.zone_run.elements
    assert assessment.run.elements["OTHER"]["pressure_max"] == pytest.approx(HEAD)
    assert assess(network, Scenario(events=(move("W", over=60),)), criteria_for(network)).verdict == "unsafe"


def test_assessments_side_by_side_give_what_each_alone_does():
    network = with_a_second_main(line(rating=160))
    scenarios = [Scenario(events=(move(key, over=over),)) for key in "VW" for over in (0, 3, 20)]
    criteria, doubt = criteria_for(network), Uncertainty()
    alone = [assess(network, each, criteria, uncertainty=doubt).checks for each in scenarios]
    together = on_threads(lambda each: assess(network, each, criteria, uncertainty=doubt).checks, scenarios)
    assert together == alone
