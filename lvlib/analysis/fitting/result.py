"""What a fit returns."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from lvlib import _checks as checks
from lvlib._checks import Array
from lvlib._progress import progress
from lvlib.analysis.fitting import uncertainty
from lvlib.analysis.fitting.bootstrap import Bootstrap, resampled
from lvlib.analysis.fitting.paths import log_path
from lvlib.analysis.fitting.problem import Optimum, Problem
from lvlib.analysis.fitting.search import polish, regression
from lvlib.analysis.fitting.units import Units, model_and_start
from lvlib.solvers.trajectory import Trajectory
from lvlib.tables.names import quoted
from lvlib.tables.observations import Observations

Labels = dict[str, tuple[int, int, int]]
"""For each parameter: its row and column in the table ``[A | r | x0]``, and its sign there."""


class Fit:
    """The result of :func:`fit_predator_prey` or :func:`fit_glv`, in the units of the data.

    The errors and intervals suppose that the model is right, and that the errors in ln x are
    independent and of one size for all species.

    Attributes
    ----------
    parameters : dict
        The estimates, by name.
    standard_errors : dict
        Their standard errors.
    intervals : dict
        The 95% confidence intervals, as pairs. They use Student's t, and are symmetric in the
        logarithm for a starting abundance, or a parameter whose sign was prescribed.
    correlation : ndarray
        The correlations between the estimates, in the order of `parameters`.
    model : GLV
        The fitted model.
    t0 : float
        The time of the first observation.
    x0 : ndarray
        The fitted abundances at that time.
    observed : Observations
        The data that were fitted.
    residuals : ndarray
        ``ln(observed / fitted)``, by time and species. NaN stands for a missing value, or a zero
        where the model too is below the detection limit.
    rms : float
        The root mean square of the residuals.
    sigma : float
        The estimated noise in ln x. It exceeds `rms`, as it allows for the fitted parameters.
    optima : ndarray
        The `rms` at each distinct point where a descent came to rest, lowest first.
    converged : bool
        Whether the search ended at a minimum.
    undetermined : tuple of str
        The parameters whose margin of error is greater than they are. For one that may have
        either sign, the margin must also exceed a typical term of its equation.
    notes : tuple of str
        Reasons for caution, which are printed with the fit.

    Examples
    --------
    >>> counts = lv.Observations(range(8), [2, 5, 13, 30, 48, 71, 76, 83], ["yeast"])
    >>> fit = lv.fit_glv(counts)
    >>> print(lv.equilibrium(fit.model).round(), fit.predict([2.5]).x.round())
    [85.] [[20.]]
    >>> low, high = fit.bootstrap().band([10])
    >>> print(low < 85, high > 85)
    [[ True]] [[ True]]
    """

    def __init__(
        self,
        observed: Observations,
        problem: Problem,
        units: Units,
        labels: Labels,
        optima: list[Optimum],
    ) -> None:
        from scipy.special import stdtrit

        best = optima[0]
        run = problem.run(best.theta)
        assert run is not None
        self._problem, self._units, self._labels = problem, units, labels
        self._theta, self._fitted = best.theta, run[0]
        self.observed, self.converged, self.t0 = observed, best.converged, units.origin
        self.model, self.x0 = model_and_start(self._table(best.theta), observed.names)
        self.parameters = self._named(best.theta)

        counted = problem.counted(self._fitted)
        self._residuals = np.where(counted, problem.logs - self._fitted, np.nan)
        self.residuals = np.full(observed.x.shape, np.nan)
        self.residuals[~np.isnan(observed.x).all(axis=1)] = self._residuals
        count = np.count_nonzero(counted)
        self.optima = np.sqrt([o.squares / count for o in optima if o.squares < np.inf])
        self.rms = float(self.optima[0])
        self._inflation = np.sqrt(count / (count - best.theta.size))
        self.sigma = float(self.rms * self._inflation)

        covariance = uncertainty.covariance(problem.jacobian(best.theta), self.sigma)
        errors = np.sqrt(np.diag(covariance))
        reach = float(stdtrit(count - best.theta.size, 0.975))
        self._describe_errors(covariance, errors, reach)
        close = [o for o in optima[1:] if o.squares < best.squares + (reach * self.sigma) ** 2]
        rivals = [o for o in close if (np.abs(o.theta - best.theta) > reach * errors).any()]
        self.notes = (*self._alarms(), *self._cautions(bool(rivals)))

    def _table(self, theta: Array) -> Array:
        return self._units.restored(self._problem.table(theta))

    def _named(self, theta: Array) -> dict[str, float]:
        table = self._table(theta)
        return {name: float(sign * table[i, j]) for name, (i, j, sign) in self._labels.items()}

    def _describe_errors(self, covariance: Array, errors: Array, reach: float) -> None:
        problem, theta = self._problem, self._theta
        unknown = {(i, j): p for p, (i, j) in enumerate(problem.places.tolist())}
        vague = uncertainty.undetermined(problem, theta, reach * errors)
        with np.errstate(all="ignore"):
            low, high = self._named(theta - reach * errors), self._named(theta + reach * errors)
            correlation = covariance / np.outer(errors, errors)
        per_unit = self._units.restored(np.ones(problem.fixed.shape))
        self.standard_errors: dict[str, float] = {}
        self.intervals: dict[str, tuple[float, float]] = {}
        order, directions = [], []
        for name, (i, j, sign) in self._labels.items():
            p = unknown[i, j]
            logarithmic = problem.signs[p] or j == len(per_unit) + 1
            slope = self.parameters[name] if logarithmic else sign * float(per_unit[i, j])
            self.standard_errors[name] = abs(slope) * float(errors[p]) if slope else np.inf
            self.intervals[name] = min(low[name], high[name]), max(low[name], high[name])
            order.append(p)
            directions.append(np.sign(slope))
        self.correlation = correlation[np.ix_(order, order)] * np.outer(directions, directions)
        self.undetermined = tuple(n for n, p in zip(self._labels, order, strict=True) if vague[p])

    def _alarms(self) -> list[str]:
        """Return the notes that are grave enough to be raised as warnings too."""
        alarms = []
        if not self.converged:
            alarms.append(
                "The fit has not converged, so its values and errors are not to be trusted. "
                "Try more starts, a guess, or fewer free parameters."
            )
        if self.undetermined:
            alarms.append(f"The data cannot determine {quoted(self.undetermined)}.")
        return alarms

    def _cautions(self, rivalled: bool) -> list[str]:
        problem, notes = self._problem, []
        for i in np.flatnonzero(problem.below.any(axis=0)):
            limits = np.exp(problem.logs[problem.below[:, i], i]) * self._units.sizes[i]
            notes.append(
                f"{self.observed.names[i]!r} has {limits.size} zero{'s' * (limits.size > 1)}, "
                f"taken to mean less than {limits[0]:.4g}; detection_limit changes that."
            )
        if self._signs_look_reversed():
            notes.append("The growth rates suggest opposite signs. Are the species' roles swapped?")
        if rivalled:
            notes.append("Another optimum, outside these intervals, fits almost as well.")
        left, spread = np.nansum(self._residuals**2), np.nanvar(problem.logs, axis=0)
        if left > 0.5 * spread @ problem.seen.sum(axis=0) > 0:
            notes.append("The model accounts for less than half of the variance in ln x.")
        serial = uncertainty.serial_correlation(self._residuals)
        if self.rms > 1e-6 and serial > 2 / np.sqrt(np.count_nonzero(problem.seen)):
            notes.append(
                f"Successive residuals are correlated ({serial:.2f}), "
                "so the errors are probably too small."
            )
        return notes

    def _signs_look_reversed(self) -> bool:
        problem, n = self._problem, self.x0.size
        i, j = problem.places.T
        between_species = (j < n) & (i != j) & (problem.signs != 0)
        agreement = (regression(problem)[problem.free] * problem.signs)[between_species]
        return bool(agreement.size > 1 and (agreement < 0).all())

    def predict(self, t: ArrayLike) -> Trajectory:
        """Return the fitted curves at the times `t`, which may lie outside the record."""
        times = np.ravel(checks.real_array("t", t))
        logs = log_path(self.model, self.x0, self.t0, times)
        return Trajectory(
            times, np.maximum(np.exp(logs), np.finfo(float).tiny), self.model.names, logs
        )

    def bootstrap(self, refits: int = 200, *, block: int = 1, seed: int = 1) -> Bootstrap:
        """Add resampled residuals to the fitted curves, and fit again, `refits` times.

        The residuals are drawn in stretches of `block` successive times. Make that longer than 1
        if they are correlated. Each refit starts from this fit, so other optima are not explored.

        The result has ``.parameters``, an array of estimates for each name, and
        ``.band(t, level=0.95, noise=False)``, which returns the lower and upper edges
        ``[time, species]`` of a pointwise band for the curves, or with `noise` for new
        observations. ``.failed`` counts refits that did not converge; they are kept, with a
        warning.
        """
        refits, seed = checks.count("refits", refits, 2), checks.count("seed", seed)
        block = checks.count("block", block, 1)
        if block > 1 and 2 * block > len(self._fitted):
            raise ValueError(
                f"block must be at most half of the {len(self._fitted)} times, but got {block}."
            )
        pools = [column[~np.isnan(column)] for column in self._residuals.T]
        errors = [(pool - pool.mean()) * self._inflation for pool in pools]
        rng, optima = np.random.default_rng(seed), []
        with progress("bootstrap", refits) as report:
            for k in range(refits):
                problem = resampled(self._problem, self._fitted, errors, block, rng)
                optima.append(polish(problem, self._theta))
                report(k + 1)
        if failed := sum(not optimum.converged for optimum in optima):
            message = f"{failed} of the {refits} refits did not converge."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        named = [self._named(optimum.theta) for optimum in optima]
        return Bootstrap(
            {name: np.array([values[name] for values in named]) for name in self._labels},
            failed,
            [model_and_start(self._table(o.theta), self.model.names) for o in optima],
            self.t0,
            errors,
            seed,
        )

    def __repr__(self) -> str:
        width = max(map(len, self.parameters))
        lines = [
            f"Fit to {quoted(self.model.names)}: rms {self.rms:.3g}, sigma {self.sigma:.3g}",
            f"{'':{width}}  {'estimate':>9}  {'error':>8}  95% interval",
        ]
        for name, value in self.parameters.items():
            low, high = self.intervals[name]
            interval = "undetermined" if name in self.undetermined else f"{low:.3g} to {high:.3g}"
            lines.append(
                f"{name:{width}}  {value:9.4g}  {self.standard_errors[name]:8.2g}  {interval}"
            )
        return "\n".join([*lines, *self.notes])
