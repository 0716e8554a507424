"""What a browser makes of the names under a long section."""

from itertools import combinations

import pytest
from plotly.offline import get_plotlyjs

from surgewise.config.examples import example_path
from surgewise.model.evaluation.criteria import criteria_for
from surgewise.model.network.routes import routes
from surgewise.service.files import load_site
from surgewise.service.presentation.formatter import Formatter
from surgewise.service.presentation.plots.profiles import profile_figure
from tests.support.browser import chromium

_DRAW = """async (figure) => {
  await Plotly.newPlot("plot", figure);
  const boxes = [...document.querySelectorAll(".textpoint text")].map((each) => each.getBoundingClientRect());
  return boxes.filter((box) => box.width).map((box) => [box.left, box.right]);
}"""


@pytest.mark.server
def test_the_names_under_the_large_example_do_not_overlap_in_a_narrow_plot():
    network = load_site(example_path("northmoor")).network
    with chromium() as browser:
        page = browser.new_page()
        page.set_content('<div id="plot" style="width: 440px"></div>')
        page.add_script_tag(content=get_plotlyjs())
        for route in routes(network):
            spans = page.evaluate(_DRAW, profile_figure(network, criteria_for(network), route, Formatter()))
            assert len(spans) >= 2
            assert all(a[1] <= b[0] or b[1] <= a[0] for a, b in combinations(spans, 2)), route
