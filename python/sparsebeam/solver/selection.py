"""The result of choosing antennas."""

from dataclasses import dataclass

from ..maths.types import ComplexArray, FloatArray, IndexArray


@dataclass(frozen=True, eq=False)
class Selection:
    """With K steering vectors, weights, steering and power gain a first axis of K."""

    indices: IndexArray  # the L antennas, sorted
    weights: ComplexArray  # (M,), zero off the subset; the beam is wᴴx
    status: str  # how the search ended, then any repairs to R, separated by "; "
    power: float | FloatArray  # the estimated output power wᴴRw
    steering: ComplexArray  # what wᴴa = 1 holds for: a, or its estimate if mismatch > 0
    iterations: int  # the method's own steps
    swaps: int  # steps of the swap search
    seconds: float
    certified: bool  # proven to be the best subset
    regularised: bool  # R was singular
    dead: IndexArray  # channels that carried no power
