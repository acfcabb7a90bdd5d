"""Tests run side by side, where the waiting threads of NumPy's BLAS would triple their time."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
