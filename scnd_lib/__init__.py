"""Supply chain network design: `load` an input, `solve` it, `evaluate` any plan."""

from scnd_lib.api import evaluate, load, solve
from scnd_lib.findings import BadInput, Finding
from scnd_lib.result import Evaluation, Result
from scnd_lib.tables.dataset import Dataset
from scnd_lib.version import __version__

__all__ = [
    "BadInput",
    "Dataset",
    "Evaluation",
    "Finding",
    "Result",
    "__version__",
    "evaluate",
    "load",
    "solve",
]
