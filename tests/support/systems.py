"""Tests that cannot run on every system."""

import sys

import pytest


def not_on_windows(reason):
    return pytest.mark.skipif(sys.platform == "win32", reason=reason)


deletes_open_files = not_on_windows("Windows does not delete a file that is open.")
