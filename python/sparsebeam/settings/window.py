"""How samples become covariances."""

from dataclasses import dataclass

from .declare import FRACTION, check_ranges, number, setting, whole_number


@dataclass(frozen=True)
class WindowSettings:
    snapshots: int = setting(4096, "Snapshots", whole_number(1, 2**26), "Samples in a window.")
    forgetting: float = setting(
        0.0,
        "Forgetting",
        FRACTION,
        "The weight that the past keeps at each new window. 0.9 averages about ten windows.",
    )
    skip: int = setting(
        0,
        "Skip (samples)",
        whole_number(0),
        "Samples left out between windows. Blockwise timing rounds it up to whole windows.",
    )
    clip_level: float = setting(
        0.0,
        "Clip Level",
        number(0),
        "The size of I or Q at which the radio clips. 0 looks for a flat top in the samples, "
        "which a radio's filters can hide.",
    )

    def __post_init__(self) -> None:
        check_ranges(self)
