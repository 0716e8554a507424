"""What threads have freed goes back to the system."""

import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="It is about glibc's heaps.")

_FOUR_THREADS_TAKE_TURNS = """
import asyncio, sys
from concurrent.futures import ThreadPoolExecutor
import psutil
from surgewise.service.runtime.hosting import run_until_stopped
from surgewise.service.runtime.memory import give_back_free_memory

def megabytes():
    return psutil.Process().memory_info().rss / 1e6

def use_40_megabytes_and_keep_a_little():
    return [b"x" * 10_000 for _ in range(4000)][::100]

async def work():
    before, threads = megabytes(), [ThreadPoolExecutor(1) for _ in range(4)]
    kept = [thread.submit(use_40_megabytes_and_keep_a_little).result() for thread in threads]
    held = megabytes() - before
    give_back_free_memory()
    print(held, megabytes() - before)

run_until_stopped(work())
"""


def test_threads_use_the_same_memory_in_turn_and_it_is_given_back():
    said = subprocess.check_output([sys.executable, "-c", _FOUR_THREADS_TAKE_TURNS], text=True)
    held, left = map(float, said.split())
    assert 35 < held < 60
    assert left < 10
