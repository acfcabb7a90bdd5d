"""Draw a result as PNG, SVG or PDF.

An atlas gives maps over its two longest axes, one panel for each value of the
others. A trace gives its signals, spectra and surface, and a lobes file its limits.
"""

import argparse

from .._arguments import add_result, add_selection, output_of, selected


def configure(parser: argparse.ArgumentParser) -> None:
    add_result(parser)
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="a .png, .svg or .pdf file; by default OUT.png")
    add("--field", metavar="NAME", help="a dataset such as M_um, or `samples` for Poincare maps")
    add("--x", metavar="AXIS", help="the axis across: spindle_rpm, chip_width_mm, opr or raf")
    add("--y", metavar="AXIS", help="the axis upwards")
    add_selection(parser)
    add("--cuts", metavar="CSV", help="measured cuts to mark on the maps")
    add("--lobes", metavar="LOBES.h5", help="a result of `mtpmap lobes` to lay over the maps")


def run(args: argparse.Namespace) -> int:
    from .._figure import picture_format, save
    from .._overview import plot
    from .._results import open

    output = output_of(args, ".png")
    picture_format(output)
    lobes = open(args.lobes) if args.lobes else None
    save(plot(selected(args), args.field, x=args.x, y=args.y, cuts=args.cuts, lobes=lobes), output)
    print(f"Wrote {output}")
    return 0
