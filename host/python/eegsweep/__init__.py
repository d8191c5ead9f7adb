"""Fast benchmarks of motor-imagery EEG methods."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._core import BadInput
from ._core import version as __version__

if TYPE_CHECKING:
    from . import kernels
    from ._classifier import Classifier
    from ._recordings import write_recordings
    from ._results import Results, load
    from ._sweep import sweep
else:

    def __getattr__(name: str) -> object:
        # The command starts through this package, and must not wait for pandas and scikit-learn.
        homes = {
            "Classifier": "._classifier",
            "Results": "._results",
            "load": "._results",
            "sweep": "._sweep",
            "write_recordings": "._recordings",
        }
        if name == "kernels":
            return import_module(".kernels", __name__)
        if name not in homes:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(homes[name], __name__), name)


__all__ = ["BadInput", "Classifier", "Results", "__version__", "kernels", "load", "sweep", "write_recordings"]
