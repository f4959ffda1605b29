"""The command line, the printed results and the picture that both dome examples share."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

STRESS_LIMIT = 235  # MPa
CURVE_COLOURS = ("#777777", "#0b6e4f")
# Unstressed members are grey, since white would hide them.
STRESS_COLOURS = LinearSegmentedColormap.from_list(
    "stress", ["#08306b", "#3b8fd0", "#cfcfcf", "#f08a3c", "#a50f15"]
)


def parse_arguments(description, output="truss_dome.png"):
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--budget", type=int, default=500, help="evaluations for each run")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--output", type=Path, default=Path(output), help="the picture's file")
    arguments = parser.parse_args()
    if arguments.budget < 1:
        parser.error("--budget must be at least 1")
    if not arguments.output.parent.is_dir():
        parser.error(f"--output: there is no folder {arguments.output.parent}")
    if arguments.output.suffix.lower() not in (".png", ".pdf", ".svg"):
        parser.error("--output must end in .png, .pdf or .svg")
    return arguments


def summary(label, dome, volume):
    """Return one line on a run's best feasible volume, which is None if it found none."""
    if volume is None:
        return f"  {label:<12} no feasible design"
    return f"  {label:<12} {volume:.4f} m^3, {_against_best(dome, volume)}"


def save_picture(path, dome, *, curves, design):
    """Draw the convergence curves and, unless it is None, `design` coloured by stress.

    `curves` maps a label to the volume and the feasibility of each true evaluation, in order.
    """
    figure = Figure(figsize=(13, 5), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(1, 1.3))
    _draw_curves(left, dome, curves)
    right.set_axis_off()
    if design is None:
        right.set_title("No feasible design was found")
    else:
        _draw_dome(right, dome, np.asarray(design, dtype=float))
    figure.savefig(path, dpi=150)


def _against_best(dome, volume):
    ratio = volume / dome.optimum
    if ratio >= 1.5:
        return f"{ratio:.1f} times the best known"
    if abs(ratio - 1) < 1e-4:
        return "within 0.01% of the best known"
    return f"{abs(ratio - 1):.2%} {'above' if ratio >= 1 else 'below'} the best known"


def _draw_curves(axes, dome, curves):
    for (label, (volumes, feasible)), colour in zip(curves.items(), CURVE_COLOURS, strict=True):
        best = np.minimum.accumulate(np.where(feasible, volumes, np.inf))
        end = _against_best(dome, best[-1]) if np.isfinite(best[-1]) else "none feasible"
        evaluations = np.arange(1, len(best) + 1)
        axes.step(evaluations, best, where="post", color=colour, lw=2.2, label=f"{label}: {end}")
    known = f"best known, {dome.optimum:.4f} m³"
    axes.axhline(dome.optimum, color="black", ls="--", lw=0.9, label=known)
    axes.set(yscale="log", xlabel="true evaluations", ylabel="least feasible volume (m³)")
    axes.set_xlim(0, max(len(volumes) for volumes, _ in curves.values()))
    axes.set_title("Same algorithm, same budget")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)


def _draw_dome(axes, dome, design):
    """Project the members, far ones first, with the near quarter of the outer layer cut away."""
    tilt = np.radians(32)
    x, y, z = dome.nodes.T
    page = np.column_stack([x, y * np.sin(tilt) + z * np.cos(tilt)])
    nearness = z * np.sin(tilt) - y * np.cos(tilt)
    ends = dome.members
    outer = np.arange(len(x)) < len(x) // 2
    cut = (outer & (x > 1e-6) & (y < -1e-6))[ends].any(axis=1)
    shown = np.flatnonzero(~cut)
    shown = shown[np.argsort(nearness[ends[shown]].mean(axis=1))]

    members = LineCollection(
        page[ends[shown]],
        array=dome.stress(design)[shown] / 1e6,
        cmap=STRESS_COLOURS,
        norm=Normalize(-STRESS_LIMIT, STRESS_LIMIT),
        linewidths=0.9 * design[dome.groups[shown]] / np.median(design),
        capstyle="round",
    )
    axes.add_collection(members)
    axes.autoscale_view()
    axes.set_aspect("equal")
    axes.set_title(
        f"The assisted design: {len(ends)} members, {dome(design)[0]:.4f} m³\n"
        "width follows diameter; a quarter of the outer layer is cut away"
    )
    axes.figure.colorbar(
        members,
        ax=axes,
        orientation="horizontal",
        shrink=0.6,
        aspect=35,
        pad=0.01,
        ticks=[-STRESS_LIMIT, -100, 0, 100, STRESS_LIMIT],
        label=f"axial stress (MPa), compression negative; the limit is ±{STRESS_LIMIT}",
    )
