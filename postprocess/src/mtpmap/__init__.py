"""Read and draw the results of mtpmap.

atlas = mtpmap.open("tube-map.h5")
mtpmap.plot(atlas)
"""

import importlib
from typing import TYPE_CHECKING

from ._errors import InputError as InputError

# Each name is imported on first use, so that `import mtpmap` loads no heavy library.
_MODULE_OF = {
    "open": "_results",
}

if TYPE_CHECKING:
    from ._results import open as open
else:
    # A star import leaves the built-in `open` alone.
    __all__ = ["InputError", *(name for name in _MODULE_OF if name != "open")]

    def __getattr__(name):
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)

    def __dir__():
        return ["InputError", *_MODULE_OF]
