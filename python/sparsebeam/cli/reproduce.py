"""Rerun the paper's examples and this project's studies, and judge each claim.

Writes a figure (PNG) and its numbers (CSV) for each, and report.md with the claims. A claim that
fails is a result, so the exit status is still 0.

  1        convergence              7        SINR against direction
  2        sparsity against λ       8        SINR against SNR
  3, 4, 5  time against T, M, L     9 to 11  SINR against T, M, L
  6        beampatterns             paper    all eleven

  theorem  the convergence theorems, with ρ at their bound
  quality  loss to the certified optimum, up to 8 of 32
  scale    time, memory and quality from 12 to 256 antennas
"""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from .. import __version__

if TYPE_CHECKING:
    from ..studies.study import Effort, Experiment, Study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("studies", nargs="*", metavar="STUDY", help="what to run (default: all)")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--quick", action="store_true", help="few trials (the default)")
    mode.add_argument("--full", action="store_true", help="the paper's trial counts, if feasible")
    parser.add_argument(
        "-o", "--out", type=Path, default="results", metavar="DIR", help="default: results"
    )
    parser.add_argument("--trials", type=int, metavar="N", help="trials a point, for every study")
    parser.add_argument(
        "--convex-trials", type=int, metavar="N", help="how many of them run the slow CVXPY methods"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("-j", "--jobs", type=int, metavar="N", help="default: one a core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(args: argparse.Namespace) -> int:
    from ..batch.workers import core_count
    from ..maths import checks
    from ..studies import figures, report
    from ..studies.runner import run_experiment

    studies = _chosen(args.studies)
    seed = checks.whole_number("--seed", args.seed, 0)
    jobs = core_count() if args.jobs is None else checks.whole_number("--jobs", args.jobs, 1, 256)
    if args.trials is not None:
        checks.whole_number("--trials", args.trials, 1, 10_000)
    if args.convex_trials is not None:
        checks.whole_number("--convex-trials", args.convex_trials, 0)
    if any(_effort(study.experiment, args).convex for study in studies) and not _has_cvxpy():
        args.convex_trials = 0

    args.out.mkdir(parents=True, exist_ok=True)
    report_path = args.out / "report.md"
    sections = [f"# Claims and results\n\ngr-sparsebeam {__version__}, seed {seed}.\n"]
    runs = {}
    for study in studies:
        experiment = study.experiment
        if experiment.name not in runs:
            effort = _effort(experiment, args)
            runs[experiment.name] = run_experiment(experiment, effort, seed, jobs, args.scheduler)
        results = runs[experiment.name]
        report.write_numbers(study, results, args.out / f"{study.file_stem}.csv")
        figures.draw(study, results, args.out / f"{study.file_stem}.png")
        sections.append(report.section(study, results))
        report.write_text(report_path, "\n".join(sections))  # what is done survives Ctrl-C

        print(f"{study.heading} ({results.effort})")
        for verdict, source, claim, measured in report.judge(study, results):
            print(f"  {verdict:<8}{source:<6}{claim}: {measured}")
        print(flush=True)
    print(f"Figures and numbers are beside {report_path}")
    return 0


def _chosen(names: list[str]) -> "list[Study]":
    from ..maths import checks
    from ..studies.catalogue import EXAMPLES, STUDIES

    groups = {"paper": EXAMPLES, "all": list(STUDIES.values())}
    choices = {name: [study] for name, study in STUDIES.items()} | groups
    lists = [choices[checks.one_of("STUDY", name, choices)] for name in names or ["all"]]
    return list({study.name: study for studies in lists for study in studies}.values())


def _effort(experiment: "Experiment", args: argparse.Namespace) -> "Effort":
    effort = experiment.full if args.full else experiment.quick
    trials, convex = args.trials or effort.trials, effort.convex
    if convex and args.convex_trials is not None:
        convex = args.convex_trials
    return effort._replace(trials=trials, convex=min(convex, trials))


def _has_cvxpy() -> bool:
    from ..solver.convex import import_cvxpy

    try:
        import_cvxpy()
    except ImportError as error:
        print(f"sparsebeam: {error}. Going on without them.", file=sys.stderr)
        return False
    return True
