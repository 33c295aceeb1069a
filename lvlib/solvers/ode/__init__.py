"""`simulate`: check a request, and pass it to the right solver.

The default method depends on what the model offers.

- A `GLV` is solved for ln x, by a compiled Taylor series of its own.
- Formulas (`Equations`, `ArditiGinzburg`, `ReactionNetwork`) are solved for x, in numbers that
  cannot underflow, by one compiled Taylor series that follows a list of instructions.
- Other rates per head (`SeasonalGLV`, or a `GLV` with `stop_when`) are solved for ln x by SciPy's
  DOP853, which restarts at each jump. So is a `CooperativeVoter`, with its shares rescaled to add
  up to 1, except that negative help makes it use x.
- A plain function is solved by DOP853 for x, with relative error control, and for ln x below
  1e-250. It is also asked once in each gap between outputs whether a step has missed a change.

Any run that is taking many steps tries SciPy's implicit Radau, and keeps it while its steps are
long enough to pay.
"""

from collections.abc import Callable, Iterable
from typing import Literal

from numpy.typing import ArrayLike

from lvlib import _checks as checks
from lvlib._checks import Values
from lvlib._memory import require_memory
from lvlib.models.base import Model
from lvlib.models.function import AnyModel, as_model
from lvlib.solvers.ode.adaptive import solve_adaptive
from lvlib.solvers.ode.fixed_step import solve_fixed_step
from lvlib.solvers.ode.simplex import Shares, solve_on_simplex
from lvlib.solvers.parts import with_parts
from lvlib.solvers.trajectory import BlowUpError, Trajectory

_BYTES_PER_OUTPUT = 24  # the solver's rows, x and log_x


def simulate(
    model: AnyModel,
    x0: Values,
    t: ArrayLike,
    rtol: float = 1e-8,
    *,
    method: Literal["auto", "euler", "rk4"] = "auto",
    dt: float | None = None,
    jumps: ArrayLike = (),
    names: Iterable[str] | None = None,
    stop_when: str | None = None,
) -> Trajectory:
    """Solve a model's differential equations from the abundances `x0` at the time ``t[0]``.

    The default method chooses its own steps and notices stiffness by itself. It controls
    relative errors, so a rare population is followed as accurately as a common one. A population
    that the equations keep positive stays positive, and a zero that nothing feeds stays zero.

    Parameters
    ----------
    model
        Any model, or your own function ``f(t, x)`` that returns the list of rates dx/dt.
    x0
        The starting abundances, in order or by name, and none negative except in
        :class:`Equations`. For a :class:`CooperativeVoter` they add up to 1.
    t
        The times at which to report, in increasing order. They do not set the steps, but a change
        in your own function that lasts as long as a gap between them is never passed over.
    rtol
        The relative accuracy to aim for, from 1e-14 to 0.1. Each step is a hundred times more
        accurate than this, but errors add up over long runs, and chaos amplifies them.
    method
        ``"auto"``, or ``"euler"`` or ``"rk4"`` for the textbook fixed-step methods. These ignore
        `rtol` and `jumps`, and may go negative, with a ``RuntimeWarning`` if an output does.
    dt
        The step of a fixed-step method. A run may have up to 1e10 of them.
    jumps
        Times at which your own function changes abruptly, so that no step passes over them.
    names
        The species' names, for a model given as a function. The default is the labels of `x0`.
    stop_when
        A condition such as ``"P < 0.001"``, written as in :class:`Equations`. The run ends at the
        first moment at which it holds, and that moment is the last of the result's times. It makes
        a :class:`GLV` far slower to solve.

    Raises
    ------
    BlowUpError
        If an abundance becomes infinite, passes 1e300, or grows until rounding hides its rate, as
        mutualists at the very threshold of a blow-up do.
    ValueError
        If an argument makes no sense, or your own function drives an abundance below zero. Also,
        after a few seconds, if the steps stay so short that the run would take hours, as at a
        switch in your own function that is thrown back and forth without end.

    Notes
    -----
    If the rates of your own function depend on just how far below 1e-250 a species is, it cannot be
    followed much further, and there is a warning. The output takes 24 bytes for each species at
    each time.

    Examples
    --------
    >>> model = lv.predator_prey(alpha=1, beta=0.1, delta=0.8, gamma=1.4)
    >>> lv.simulate(model, [8, 5], np.linspace(0, 10, 101)).x.shape
    (101, 2)

    Immigration and death, as a plain function:

    >>> lv.simulate(lambda t, x: 2 - x, [0], [0, 30], names=["gulls"])
    Trajectory of 1 species at 2 times from t = 0 to 30
    ending at gulls = 2
    """
    model = as_model(model, "x0", x0, names, t)
    # The start is checked before the times, which gives the clearer message if they are swapped.
    start, times = model.checked_state("x0", x0), checks.output_times("t", t)
    rtol = checks.between("rtol", rtol, 1e-14, 0.1)
    jump_times = checks.real_array("jumps", jumps)
    require_memory(
        _BYTES_PER_OUTPUT * times.size * start.size,
        f"Keeping {start.size:,} species at {times.size:,} times",
        "Ask for fewer times in t: that costs no accuracy.",
    )

    if method == "auto":
        if dt is not None:
            raise ValueError(
                f"dt = {dt!r} was given, but the default method chooses its own steps. "
                "Leave dt out, or add method='euler' or method='rk4'."
            )
        if model.adds_up_to_one:
            return solve_on_simplex(model, start, times, rtol, jump_times, stop_when)
        return _with_parts(solve_adaptive, model, start, times, rtol, jump_times, stop_when)
    if method not in ("euler", "rk4"):
        raise ValueError(f"method must be 'auto', 'euler' or 'rk4', but got {method!r}.")
    if stop_when is not None:
        raise ValueError(f"stop_when needs the default method, but got method={method!r}.")
    if dt is None:
        raise ValueError(f"method={method!r} needs a step size: add, for example, dt=0.01.")
    if model.adds_up_to_one:
        model = Shares(model)
    return _with_parts(solve_fixed_step, model, start, times, method, checks.positive("dt", dt))


def _with_parts(solve: Callable[..., Trajectory], model: Model, *arguments: object) -> Trajectory:
    try:
        return with_parts(solve(model, *arguments), model)
    except BlowUpError as error:
        error.trajectory = with_parts(error.trajectory, model)
        raise
