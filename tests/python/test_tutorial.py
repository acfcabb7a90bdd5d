"""The tutorial's own commands run, and do what the page says."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import xarray as xr

from support import JOBS, MPI_ENV, PROGRAM, ROOT

PAGE = (ROOT / "docs" / "tutorial.md").read_text()


def blocks(language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL))


def test_the_commands_of_the_page_do_what_it_says(tmp_path):
    (tmp_path / "jobs").symlink_to(JOBS)
    path = os.pathsep.join([str(PROGRAM.parent), str(Path(sys.executable).parent)])
    done = subprocess.run(
        ["sh", "-ec", blocks("sh")],
        cwd=tmp_path,
        env=os.environ | MPI_ENV | {"PATH": path + os.pathsep + os.environ["PATH"]},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    assert set(blocks("text").splitlines()) <= set(done.stderr.splitlines())
    folder = tmp_path / "build" / "tutorial"
    for picture in re.findall(r"\w+\.png", PAGE):
        assert (folder / picture).read_bytes().startswith(b"\x89PNG")
    assert re.search(r"(?m)^ *600 +2\.(2[5-9]|3[0-4])", done.stdout), "the limit is about 2.3 mm"
    assert re.search(r"(?m)^ *1 +600 +3 ", done.stdout), "the best setting cuts 3 mm"
    with xr.open_dataset(folder / "lathe.h5", engine="h5netcdf") as atlas:
        stable = (atlas["state"] == 1).load()
    np.testing.assert_allclose(
        stable.sel(chip_width_mm=[2, 4]).mean(["opr", "raf"]), [[1, 0]], atol=0.05
    )
    assert not stable.sel(chip_width_mm=3, raf=0).any()
    assert stable.sel(chip_width_mm=3, raf=slice(1.5, 2), opr=slice(1.25, 2)).all()


def test_the_synthetic_data_are_what_their_script_writes(tmp_path):
    subprocess.run(
        [sys.executable, shutil.copy(JOBS / "tutorial" / "make_data.py", tmp_path)], check=True
    )
    for name in ("tap-feed.csv", "steady-cuts.csv"):
        text = (JOBS / "tutorial" / name).read_text()
        assert text == (tmp_path / name).read_text() and text.startswith("# Synthetic")
