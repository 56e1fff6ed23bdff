"""Every study, by the name that `sparsebeam reproduce` takes."""

from .paper.examples import EXAMPLES
from .quality import QUALITY
from .scale import SCALE
from .theorem import THEOREM

STUDIES = {study.name: study for study in (*EXAMPLES, THEOREM, QUALITY, SCALE)}
