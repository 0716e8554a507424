from surgewise.service.files import load_site
from surgewise.service.presentation.formatter import Formatter
from surgewise.service.presentation.messages.subjects import subject_title
from tests.support.logged_main import write_site


def test_a_check_with_no_name_goes_by_its_move(tmp_path):
    title = subject_title(load_site(write_site(tmp_path, strokes=True)), "close", None)
    assert Formatter().format(title) == "What if: Move of V1 to 0 % in 15 s"
