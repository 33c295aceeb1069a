"""The two standard views of a run."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from lvlib.solvers.trajectory import Trajectory
from lvlib.tables.observations import Observations

_MOST_IN_A_LEGEND = 7  # the style has no more colours


def plain(text: str) -> str:
    """Keep matplotlib from reading text as mathematics."""
    return text.replace("$", r"\$")


def plot_series(
    run: Trajectory | Observations, ax: Axes | None = None, **style: object
) -> list[Line2D]:
    """Plot each species against time, with labelled axes and a legend above them.

    Parameters
    ----------
    run
        The result of :func:`simulate`, or :class:`Observations`, which are drawn as dots.
    ax
        Where to draw; by default, the current axes. Labels and a legend already there are kept.
    **style
        Passed to matplotlib's ``plot``.

    Examples
    --------
    >>> model = lv.predator_prey(alpha=1, beta=0.1, delta=0.8, gamma=1.4)
    >>> lines = lv.plot_series(lv.simulate(model, [8, 5], np.linspace(0, 20, 500)))
    >>> len(lines)
    2
    """
    time = "time"
    if isinstance(run, Observations):
        time = plain(run.time_name)
        style = {"marker": "o", "linestyle": ""} | normalize_kwargs(style, Line2D)
    ax = _labelled(run, ax, time, "abundance")
    ax.set_prop_cycle(None)  # a species keeps its colour from one run to the next
    lines = ax.plot(run.t, run.x, **style)  # type: ignore[arg-type]
    if ax.get_legend() is None and len(lines) <= _MOST_IN_A_LEGEND:
        names = [plain(name) for name in run.names]
        ax.legend(lines, names, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderpad=0)
    return lines


def plot_phase(
    run: Trajectory | Observations,
    ax: Axes | None = None,
    species: tuple[int, int] = (0, 1),
    **style: object,
) -> Line2D:
    """Plot one species against another, with a dot at the start.

    Parameters
    ----------
    run
        The result of :func:`simulate`, or :class:`Observations`.
    ax
        Where to draw; by default, the current axes. Labels already there are kept.
    species
        The columns of ``run.x`` for the horizontal and the vertical axis.
    **style
        Passed to matplotlib's ``plot``.

    Examples
    --------
    >>> model = lv.predator_prey(alpha=1, beta=0.1, delta=0.8, gamma=1.4)
    >>> orbit = lv.plot_phase(lv.simulate(model, [8, 5], np.linspace(0, 8, 500)))
    >>> orbit.axes.get_ylabel()
    'predator'
    """
    count = len(_checked(run).names)
    if np.shape(species) != (2,) or not all(i in range(count) for i in species):
        raise ValueError(
            f"species must be two column numbers from 0 to {count - 1}, but got {species!r}."
        )
    across, up = species
    ax = _labelled(run, ax, plain(run.names[across]), plain(run.names[up]))
    style = {"color": "0.2", "marker": "o", "markevery": [0]} | normalize_kwargs(style, Line2D)
    return ax.plot(run.x[:, across], run.x[:, up], **style)[0]  # type: ignore[arg-type]


def _checked(run: object) -> Trajectory | Observations:
    if not isinstance(run, Trajectory | Observations):
        raise TypeError(
            "run must be the result of lv.simulate or lv.read_observations, "
            f"but got a {type(run).__name__}."
        )
    return run


def _labelled(run: Trajectory | Observations, ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    _checked(run)
    ax = plt.gca() if ax is None else ax
    if not isinstance(ax, Axes):
        raise TypeError(
            f"ax must be one set of axes, such as ax[0] of several, but got a {type(ax).__name__}."
        )
    if not ax.get_xlabel():
        ax.set_xlabel(xlabel)
    if not ax.get_ylabel():
        ax.set_ylabel(ylabel)
    return ax
