"""Read and draw the results of mtpmap.

atlas = mtpmap.open("tube-map.h5")
mtpmap.plot(atlas)
"""

import importlib
from typing import TYPE_CHECKING

from ._errors import InputError as InputError

__version__ = "0.1.0"

# Each name is imported on first use, so that `import mtpmap` loads no heavy library.
_MODULE_OF = {
    "open": "_results",
    "best": "_best",
    "plot": "_overview",
    "plot_map": "_maps",
    "plot_curve": "_maps",
    "plot_lobes": "_overlays",
    "plot_path": "_signals",
    "plot_signal": "_signals",
    "plot_poincare": "_signals",
    "plot_spectrum": "_spectra",
    "plot_spectrogram": "_spectra",
    "plot_profile": "_surface",
    "plot_arcs": "_surface",
    "compare_profile": "_profilometer",
    "plot_comparison": "_profilometer",
}

if TYPE_CHECKING:
    from ._best import best as best
    from ._maps import plot_curve as plot_curve
    from ._maps import plot_map as plot_map
    from ._overlays import plot_lobes as plot_lobes
    from ._overview import plot as plot
    from ._profilometer import compare_profile as compare_profile
    from ._profilometer import plot_comparison as plot_comparison
    from ._results import open as open
    from ._signals import plot_path as plot_path
    from ._signals import plot_poincare as plot_poincare
    from ._signals import plot_signal as plot_signal
    from ._spectra import plot_spectrogram as plot_spectrogram
    from ._spectra import plot_spectrum as plot_spectrum
    from ._surface import plot_arcs as plot_arcs
    from ._surface import plot_profile as plot_profile
else:
    # A star import leaves the built-in `open` alone.
    __all__ = ["InputError", *(name for name in _MODULE_OF if name != "open")]

    def __getattr__(name):
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)

    def __dir__():
        return ["InputError", *_MODULE_OF]
