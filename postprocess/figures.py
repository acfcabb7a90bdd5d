"""Compute and draw the pictures in docs/images.

Usage: python postprocess/figures.py build/mtpmap [NAME ...]
"""

import io
import os
import sys
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from notebooks.examples import JOBS, ROOT, compute
from PIL import Image

import mtpmap


def tube_map() -> Figure:
    fine = "{from: 0, to: 3, step: 0.02}"
    atlas = compute("run", "tube-map", opr=fine, raf=fine)
    figure = mtpmap.plot(atlas, cuts=JOBS / "tube-cuts.csv")
    figure.suptitle("Where modulation stops chatter: a steel tube at 556 rpm", weight="bold")
    figure.set_size_inches(10.5, 4.5)
    for ax in figure.axes:
        ax.set(xlabel="RAF, amplitude over feed", ylabel="OPR, oscillations per revolution")
        ax.set(title=f"Chip {ax.get_title()}", xlim=(0, 3), ylim=(0, 3))
        ax.set(xticks=range(4), yticks=range(4))
        ax.minorticks_on()
    return figure


def thin_wall() -> Figure:
    return mtpmap.plot(compute("trace", "thin-wall", "--every", "4"))


def lobes() -> Figure:
    grid = {"spindle_rpm": "{from: 1500, to: 6000, step: 15}"}
    atlas = compute("run", "oriented", chip_width_mm="{from: 1, to: 3.2, step: 0.025}", **grid)
    limits = compute("lobes", "oriented", spindle_rpm="{from: 500, to: 6000, step: 2}")
    figure = mtpmap.plot(atlas, lobes=limits)
    figure.suptitle("Simulated cells under the frequency-domain lobes: two inclined modes")
    figure.set_size_inches(8, 4.4)
    return figure


def finish_studies() -> Figure:
    studies = (
        compute("run", "finish-6061", raf=0.8, opr="{from: 0.15, to: 0.85, step: 0.01}"),
        compute("run", "finish-6061", opr=0.509, raf="{from: 0.5, to: 1.1, step: 0.025}"),
    )
    figure, axes = plt.subplots(1, 2, figsize=(8.5, 3.2), sharey=True, layout="constrained")
    for study, ax in zip(studies, axes, strict=True):
        mtpmap.plot_curve(study, "Ra_um", ax=ax).label_outer()
    axes[0].set_ylim(bottom=0)
    return figure


def profile() -> Figure:
    trace = compute("trace", "finish-6061", "--every", "1000", opr=0.509, raf=0.8)
    figure, (upper, lower) = plt.subplots(2, figsize=(7.5, 5), layout="constrained")
    mtpmap.plot_profile(trace, ax=upper)
    mtpmap.plot_arcs(trace, ax=lower)
    return figure


FIGURES = {
    draw.__name__.replace("_", "-"): draw
    for draw in (tube_map, thin_wall, lobes, finish_studies, profile)
}


def save_small(figure: Figure, path: Path) -> None:
    """A palette makes the file a third of the size."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=170)
    plt.close(figure)
    image = Image.open(picture).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def main(program: str, *names: str) -> None:
    os.environ["MTPMAP"] = program
    for name in names or FIGURES:
        path = ROOT / "docs" / "images" / f"{name}.png"
        save_small(FIGURES[name](), path)
        print(f"Wrote {path.relative_to(ROOT)}")


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(FIGURES):
        sys.exit(f"{__doc__}Names: {', '.join(FIGURES)}")
    plt.switch_backend("agg")
    main(*sys.argv[1:])
