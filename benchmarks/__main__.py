"""The speed of the solver beside its peer, and of each of the three jobs from end to end.

Run, on a machine that is otherwise idle: python -m benchmarks [solver] [jobs]
"""

import sys
from importlib import import_module

# A sweep's workers load this file as they start, so it imports nothing that they do not need.
if __name__ == "__main__":
    for name in sys.argv[1:] or ("solver", "jobs"):
        import_module(f"benchmarks.{name}").main()
