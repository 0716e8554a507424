"""Fifty faults in seeded random order: the plant, influxd and the service are killed, frozen and stopped.

Run, on Linux with influxd installed: python -m benchmarks.faults
"""

import argparse
import os
import random
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.faults import SmallMain, random_faults, rig_in
from tests.support.large_main import LargeMain

LONGEST_FAULT = 12.0
ADVICE_RETURNS_WITHIN = 15.0
SAFE_ENDS_WITHIN = 7.0
"""Seconds: it takes 6 to be sure that a server has frozen, and up to one more to look and to tell."""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--small", action="store_true", help="One pipe at rest, in place of Northmoor.")
    parser.add_argument("--keep", type=Path, help="A new folder in which to leave the logs and the data.")
    options, loads = parser.parse_args(), []
    if options.keep:
        options.keep.mkdir()
    with (
        TemporaryDirectory() as scratch,
        rig_in(options.keep or Path(scratch), SmallMain if options.small else LargeMain) as rig,
    ):
        for number, fault in enumerate(
            random_faults(random.Random(options.seed), options.count, LONGEST_FAULT)
        ):
            loads.append(os.getloadavg()[0])
            print(f"{number + 1:3} {fault}", file=sys.stderr, flush=True)
            rig.inflict(fault)
        audit = rig.audit()
    print(f"{options.count} faults, with a load average from {min(loads):.1f} to {max(loads):.1f}")
    print(f"  Advisories stored       {audit.stored}")
    print(f"  Lost                    {', '.join(audit.lost) or 'nothing'}")
    print(f"  Webhook posts repeated  {audit.repeats}")
    print(f"  Unlisted nodes written  {len(audit.unlisted)}")
    print("Longest that a safe outlived its data, in seconds")
    for cause, seconds in sorted(audit.safe_outlived.items()):
        print(f"  {cause:30}{seconds:5.1f}")
    print("Longest until advice returned, in seconds from listening again")
    for victim in ("plant", "service", "influxd"):
        times = [seconds for victims, seconds in rig.returns if victim in victims]
        print(f"  {victim:30}{max(times, default=0):5.1f}   of {len(times)}")
    met = (
        not (audit.lost or audit.unlisted)
        and max(audit.safe_outlived.values(), default=0) <= SAFE_ENDS_WITHIN
        and max((seconds for _, seconds in rig.returns), default=0) <= ADVICE_RETURNS_WITHIN
    )
    print(f"All targets met: {'yes' if met else 'NO'}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
