"""Measure speed and robustness on this machine.

Each speed is a ratio to a baseline that is timed in the same run. Close other programs first.
"""

import argparse
import importlib

# Modules of studies.benchmarks.
_SUITES = (
    "kernels",
    "throughput",
    "channels",
    "jammers",
    "pilot",
    "recordings",
    "robustness",
    "rooms",
    "soak",
    "switching",
    "wideband",
    "display",
    "diversity",
    "echoes",
    "frontend",
    "messages",
    "bands_speed",
    "verdicts",
)
_DEFAULT = _SUITES[:2]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "suites",
        nargs="*",
        metavar="SUITE",
        help=f"any of {', '.join(_SUITES)}, or all (default: {' '.join(_DEFAULT)})",
    )
    parser.add_argument("--quick", action="store_true", help="shorter runs, rougher figures")


def run(args: argparse.Namespace) -> int:
    from threadpoolctl import threadpool_limits

    from ..maths import checks

    names = [checks.one_of("SUITE", name, (*_SUITES, "all")) for name in args.suites]
    for name in _SUITES if "all" in names else names or _DEFAULT:
        suite = importlib.import_module(f"..studies.benchmarks.{name}", __package__)
        print(f"{name}: {(suite.__doc__ or '').splitlines()[0]}", flush=True)
        with threadpool_limits(1):  # BLAS threads only slow the baselines down at these sizes
            rows = suite.run(args.quick)
        width = max(len(what) for what, _ in rows)
        print("".join(f"  {what:<{width}}  {result}\n" for what, result in rows))
    return 0
