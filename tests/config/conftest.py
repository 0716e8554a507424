import pytest

from tests.config.sites import Folder


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
