"""Compute one of the jobs in jobs/ and open its result, for the notebooks and figures.py."""

import os
import subprocess
import tempfile
from pathlib import Path

import xarray as xr

import mtpmap

ROOT = Path(__file__).resolve().parents[2]
JOBS = ROOT / "jobs"

_scratch = tempfile.TemporaryDirectory(prefix="mtpmap-")  # removed when Python ends


def compute(command: str, job: str, *flags: str, **grid: object) -> xr.Dataset:
    """Run `mtpmap COMMAND jobs/JOB.yaml FLAGS`, with these axes in place of the job's own.

    The program is $MTPMAP, or else the one that `make` builds.
    """
    program = os.environ.get("MTPMAP", ROOT / "build" / "mtpmap")
    output = Path(tempfile.mkdtemp(dir=_scratch.name)) / f"{job}.h5"
    words = [str(program), command, str(JOBS / f"{job}.yaml"), "-o", str(output), *flags]
    for axis, values in grid.items():
        words += ["--set", f"grid.{axis}={values}"]
    done = subprocess.run(words, capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    return mtpmap.open(output)
