"""The speed of the solver beside its peer, and of each of the three jobs from end to end.

Run, on a machine that is otherwise idle: make bench
"""

import subprocess
import sys

for name in ("solver", "jobs"):
    # Each has a process of its own, so that neither warms the other.
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
