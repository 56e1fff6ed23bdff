"""The examples as data: their setups, figures and claims."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..methods import ADMM, CONVEX, DEFAULT, SCA, SDR, SDR_V
from ..study import Claim, Effort, Experiment, Panel, Study, Verdict
from . import claims, trials
from .trials import (
    ALGORITHM_1,
    ALGORITHM_2,
    ALGORITHMS,
    BEST,
    BEST_TRUE,
    LAYOUTS,
    OPTIMAL,
    OPTIMAL_SUBSET,
    PATTERN,
    PRINTED,
    SINR,
    TIME,
    WHOLE,
    WORST,
    Comparison,
    Setup,
)


def _sweep(
    swept: str, values: Iterable[Any], base: Setup | None = None, **options: Any
) -> Experiment:
    setups = [replace(base or Setup(), **{swept: value}) for value in values]
    points = [Comparison(setup, swept, **options) for setup in setups]
    name = "patterns" if options.get("patterns") else swept
    return Experiment(name, trials.compare, points, Effort(30, 3), Effort(100, 20))


def _paper(text: str, judge: Callable[..., Verdict], *limits: Any, **options: Any) -> Claim:
    return Claim("paper", text, partial(judge, *limits, **options))


def _ours(text: str, judge: Callable[..., Verdict], *limits: Any) -> Claim:
    return Claim("ours", text, partial(judge, *limits))


def _sinr_panels(layouts: Sequence[str] = LAYOUTS) -> list[Panel]:
    shown = (OPTIMAL, WHOLE, BEST, DEFAULT, ADMM, *layouts, WORST)
    rivals = (BEST_TRUE, DEFAULT, ADMM, PRINTED, *CONVEX)
    return [
        Panel(SINR, "output SINR (dB)", shown),
        Panel(SINR, f"SINR below the {BEST} (dB)", rivals, below=BEST),
    ]


# The paper does not state the first example's three pairs of λ and ρ.
_PAIRS = ((10.0, 5e3), (30.0, 2e4), (100.0, 2e4))
_SITUATIONS = [Setup(snr_db=snr, inr_db=inr) for inr in (10, 20) for snr in range(20, -20, -5)]
_SIXTH = Setup(offsets_deg=(-40.0, 30.0))
_AT_ANY_SIZE = ("compact", "random")
_PAPERS_EXCEPTIONS = (-55, 55)

_BY_SNAPSHOTS = _sweep("snapshots", range(10, 151, 10), timed=True)
_BY_ANTENNAS = _sweep("n_antennas", range(10, 21), timed=True)
_BY_ACTIVE = _sweep("n_active", range(3, 13), timed=True, layouts=_AT_ANY_SIZE)
_T, _M, _L = "snapshots T", "antennas M", "selected antennas L"

_TIMES = [Panel(TIME, TIME, title="on the trials with CVXPY", log_y=True)]
_FASTEST = _paper("ADMM is much faster (10×) than the others", claims.faster_than, CONVEX, 10)
_BEATS_CONVEX = _paper("ADMM is slightly ahead of SDR, SDR-V and SCA", claims.ahead_of_convex)
_CLOSE = _paper("ADMM is close (0.4 dB) to enumeration", claims.within, ADMM, BEST, 0.4)
_BEATS_LAYOUTS = _paper(
    "ADMM is well ahead (1 dB) of the fixed layouts", claims.ahead_everywhere, LAYOUTS, 1
)
_DEFAULT_CLOSE = _ours(
    "The default is within 0.1 dB of enumeration at every point", claims.within, DEFAULT, BEST, 0.1
)
_RANKING = [_CLOSE, _BEATS_CONVEX, _BEATS_LAYOUTS, _DEFAULT_CLOSE]

EXAMPLES = [
    Study(
        "1",
        "Convergence",
        Experiment("convergence", trials.convergence, _PAIRS, Effort(1), Effort(1)),
        "iteration",
        [
            Panel(q, "Lagrangian", title=q, log_y=True)
            for q in (trials.lagrangian_at(*p) for p in _PAIRS)
        ],
        [
            _paper("Algorithm 1's Lagrangian falls and stays above 0", claims.descends),
            _paper("Algorithm 2 settles (to 1%) sooner than Algorithm 1", claims.settles_sooner),
        ],
    ),
    Study(
        "2",
        "Sparsity against λ",
        Experiment("sparsity", trials.sparsity, _SITUATIONS, Effort(40), Effort(1000)),
        "λ",
        [
            Panel(
                trials.sparsity_of(name, inr),
                "large weights",
                title=f"{name}, INR {inr} dB",
                log_x=True,
                y_limits=(0.5, 12.5),
            )
            for inr in (10, 20)
            for name in ALGORITHMS
        ],
        [
            _paper(
                "Algorithm 2 reaches every sparsity from 1 to 11",
                claims.reaches_every_sparsity,
                ALGORITHM_2,
            ),
            _paper(
                "Algorithm 1 reaches every sparsity from 1 to 11",
                claims.reaches_every_sparsity,
                ALGORITHM_1,
            ),
            _paper("A larger λ leaves fewer antennas (to within one)", claims.sparser_with_lambda),
        ],
    ),
    Study(
        "3",
        "Time against snapshots",
        _BY_SNAPSHOTS,
        _T,
        _TIMES,
        [
            _paper(
                "ADMM is 1000× faster than SDR and SDR-V", claims.faster_than, (SDR, SDR_V), 1000
            ),
            _paper("ADMM is 1000× faster than SCA", claims.faster_than, [SCA], 1000),
            _paper("Times barely change (2×) with T", claims.time_is_flat, (ADMM, *CONVEX), 2),
        ],
        tables=_TIMES,
    ),
    Study(
        "4",
        "Time against antennas",
        _BY_ANTENNAS,
        _M,
        _TIMES,
        [
            _FASTEST,
            _paper(
                "ADMM, SDR and SDR-V slow down as M grows", claims.time_grows, (ADMM, SDR, SDR_V)
            ),
            _paper("SCA's time barely changes (2×) with M", claims.time_is_flat, [SCA], 2),
        ],
        tables=_TIMES,
    ),
    Study(
        "5",
        "Time against selected antennas",
        _BY_ACTIVE,
        _L,
        _TIMES,
        [_FASTEST, _paper("All four slow down as L grows", claims.time_grows, (ADMM, *CONVEX))],
        tables=_TIMES,
    ),
    Study(
        "6",
        "Beampatterns",
        _sweep("az_deg", [0], _SIXTH, layouts=(*LAYOUTS, "spread"), patterns=True),
        "azimuth (degrees)",
        [
            Panel(
                PATTERN,
                PATTERN,
                shown,
                "first trial",
                y_limits=(-60, 20),
                x_marks=(0, *_SIXTH.offsets_deg),
            )
            for shown in ((ADMM, DEFAULT, WHOLE, *CONVEX), (ADMM, *LAYOUTS, WORST))
        ],
        [
            _paper("ADMM is within 0.4 dB of enumeration", claims.within, ADMM, BEST, 0.4),
            _BEATS_CONVEX,
            _paper("ADMM is ahead of every fixed layout", claims.ahead_everywhere, LAYOUTS, 0),
            _paper("Antennas 0, 2, 4, 6 give -7.5 dB (±1)", claims.sinr_near, "sparse", -7.49, 1),
            _ours(
                "That figure belongs to antennas 0, 3, 6, 9", claims.sinr_near, "spread", -7.49, 1
            ),
        ],
        tables=[Panel(SINR, "mean output SINR (dB)")],
    ),
    Study(
        "7",
        "SINR against direction",
        _sweep("az_deg", range(-60, 61, 5)),
        "azimuth of the signal (degrees)",
        _sinr_panels(),
        [
            _paper(
                "ADMM is within 0.4 dB of enumeration, ±55° apart",
                claims.within,
                ADMM,
                BEST,
                0.4,
                excused=_PAPERS_EXCEPTIONS,
            ),
            _ours(
                "ADMM is within 0.4 dB of enumeration at every angle",
                claims.within,
                ADMM,
                BEST,
                0.4,
            ),
            _paper(
                "The same, started and searched as printed",
                claims.within,
                PRINTED,
                BEST,
                0.4,
                excused=_PAPERS_EXCEPTIONS,
            ),
            _paper(
                "ADMM is within 0.6 dB of the optimal SINR, ±55° apart",
                claims.within,
                ADMM,
                OPTIMAL,
                0.6,
                excused=_PAPERS_EXCEPTIONS,
            ),
            _paper(
                "The same, if optimal means the best four antennas on the true R",
                claims.within,
                ADMM,
                OPTIMAL_SUBSET,
                0.6,
                excused=_PAPERS_EXCEPTIONS,
            ),
            _BEATS_CONVEX,
            _paper(
                "ADMM is 2 dB ahead of the fixed layouts, ±55° apart",
                claims.ahead_everywhere,
                LAYOUTS,
                2,
                excused=_PAPERS_EXCEPTIONS,
            ),
            _paper(
                "Nested and coprime are behind random",
                claims.behind,
                ("nested", "coprime"),
                "random",
            ),
            _DEFAULT_CLOSE,
        ],
    ),
    Study(
        "8",
        "SINR against SNR",
        _sweep("snr_db", range(-20, 13, 2)),
        "SNR (dB)",
        _sinr_panels(),
        [
            _BEATS_CONVEX,
            _paper("ADMM is ahead of every fixed layout", claims.ahead_everywhere, LAYOUTS, 0),
            _paper(
                "At SNR 12 dB four antennas beat the whole array", claims.ahead_at, 12, ADMM, WHOLE
            ),
            _DEFAULT_CLOSE,
        ],
    ),
    Study("9", "SINR against snapshots", _BY_SNAPSHOTS, _T, _sinr_panels(), _RANKING),
    Study("10", "SINR against antennas", _BY_ANTENNAS, _M, _sinr_panels(), _RANKING),
    Study(
        "11",
        "SINR against selected antennas",
        _BY_ACTIVE,
        _L,
        _sinr_panels(_AT_ANY_SIZE),
        [
            _BEATS_CONVEX,
            _paper(
                "Below L = 12, ADMM is ahead of the fixed layouts",
                claims.ahead_everywhere,
                _AT_ANY_SIZE,
                0,
                excused=[12],
            ),
            _DEFAULT_CLOSE,
        ],
    ),
]
