"""Refit to many data sets like the one in hand, made by reshuffling its residuals."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from lvlib import _checks as checks
from lvlib._checks import Array
from lvlib._memory import require_memory
from lvlib._progress import progress
from lvlib.analysis.fitting.likelihood import COUNTS, LOGNORMAL, NORMAL
from lvlib.analysis.fitting.prediction import checked_scenario
from lvlib.analysis.fitting.search import Optimum, polish
from lvlib.models.base import Model

_NOISE_DRAWS = 20  # for each refit, so that a band with noise has smooth edges


def _counts(mean: Array, a: float):  # type: ignore[no-untyped-def]  # noqa: ANN202
    from scipy.stats import nbinom

    a = max(a, 1e-9)
    return nbinom(1 / a, 1 / (1 + a * mean.clip(1e-6)))


def _pools(best: Optimum, rng: np.random.Generator) -> list[Array]:
    """Return each column's errors. A count's is the normal deviate of the same quantile."""
    from scipy.special import ndtri

    errors, mean = best.problem.errors, best.problem.expected(best.theta)[0]
    deviations = errors.deviations(mean)
    counted = ~(errors.below & (deviations == 0))
    inflation, pools = np.sqrt(counted.sum() / (counted.sum() - best.theta.size)), []
    for c, kind in enumerate(errors.kinds):
        own = counted & (errors.column == c)
        pool = deviations[own]
        if kind == COUNTS and pool.size:
            law, y = _counts(mean[own], errors.variances[c]), errors.y[own]
            pool = ndtri(law.cdf(y - 1) + rng.random(y.size) * law.pmf(y)).clip(-6, 6)
        pools.append((pool - pool.mean()) * inflation if pool.size else np.zeros(1))
    return pools


def _scattered(mean: Array, errors: Array, kind: int, variance: float) -> Array:
    from scipy.special import ndtr

    if kind == COUNTS and errors.any():
        return np.asarray(_counts(mean, variance).ppf(ndtr(errors.clip(-6, 6))))
    return mean + errors if kind == NORMAL else mean * np.exp(errors)


def refitted(best: Optimum, refits: int, block: int, seed: int) -> "Bootstrap":
    problem, errors, rng = best.problem, best.problem.errors, np.random.default_rng(seed)
    steps, mean = np.arange(np.unique(errors.row).size), problem.expected(best.theta)[0]
    if block > 1 and 2 * block > steps.size:
        raise ValueError(f"block must be at most half of the {steps.size} times, but got {block}.")
    pools, optima = _pools(best, rng), []
    with progress("bootstrap", refits) as report:
        for k in range(refits):
            # All columns draw the same places, which keeps any correlation between their errors.
            table, openings = errors.table.copy(), rng.random(steps.size)[steps // block]
            for c, pool in enumerate(pools):
                own = errors.column == c
                drawn = pool[((openings * pool.size).astype(int) + steps % block) % pool.size]
                y = _scattered(mean[own], drawn[: own.sum()], errors.kinds[c], errors.variances[c])
                limit = errors.limits[c] if errors.below[own].any() else -np.inf
                table[errors.seen[:, c], c] = np.where(y < limit, 0, y)
            optima.append(polish(replace(problem, errors=errors.of(table)), best.theta))
            report(k + 1)
    if failed := sum(not optimum.converged for optimum in optima):
        message = f"{failed} of the {refits} refits did not converge."
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    values = np.array([problem.unknowns.values(optimum.theta) for optimum in optima])
    n = problem.curves[0].known.size
    return Bootstrap(
        dict(zip(problem.unknowns.names, values.T, strict=True)),
        failed,
        [
            (
                [c.fitted_model(row) for c in problem.curves],
                np.array([c.split(row)[1] for c in problem.curves]),
            )
            for row in values
        ],
        np.array([curves.origin for curves in problem.curves]),
        [np.zeros(1) if problem.curves[0].rises[c] else pools[c] for c in range(n)],
        seed,
        tuple(zip(errors.kinds[:n], errors.variances, strict=False)),
    )


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap:
    """The refits made by :meth:`Fit.bootstrap`."""

    parameters: dict[str, Array]
    failed: int
    _refits: list[tuple[Model | list[Model], Array]]  # the model and start of each experiment
    _origin: Array | float
    _errors: list[Array]
    _seed: int
    _kinds: tuple[tuple[int, float], ...] = ()  # each with its variance; by default lognormal

    def band(
        self,
        t: ArrayLike,
        level: float = 0.95,
        *,
        noise: bool = False,
        experiment: int | None = None,
        x0: Mapping[str, float] | None = None,
        t0: float | None = None,
    ) -> tuple[Array, Array]:
        """Return the lower and upper edges, each ``[time, species]``, of a band at the times `t`.

        At each time it holds a fraction `level` of the refitted curves. With `noise` it is for
        new observations instead. A refit that has diverged counts against both edges.
        """
        origins = np.atleast_1d(self._origin)
        models = [m if isinstance(m, list) else [m] * origins.size for m, _ in self._refits]
        scenario = checked_scenario(models[0], t, experiment, x0, t0)
        times, k = scenario.t, scenario.experiment
        tail = (1 - checks.between("level", level, 0, 1)) / 2
        draws = _NOISE_DRAWS if noise else 1
        require_memory(
            32 * draws * len(self._refits) * times.size * len(self._errors),
            f"A band at {times.size:,} times",
            "Ask for fewer times in t.",
        )
        starts = [np.atleast_2d(each)[k] for _, each in self._refits]
        runs = zip(models, starts, strict=True)
        x = np.array([scenario.run(own[k], start, origins[k], False).x for own, start in runs])
        if noise:
            rng, x = np.random.default_rng(self._seed), np.repeat(x, draws, axis=0)
            for i, pool in enumerate(self._errors):
                kind = self._kinds[i] if self._kinds else (LOGNORMAL, 0)
                x[..., i] = _scattered(x[..., i], rng.choice(pool, (len(x), 1)), *kind)
        least = -np.inf if (x < 0).any() else 0
        low, high = (
            np.quantile(np.where(np.isnan(x), lost, x), share, axis=0, method="nearest")
            for lost, share in ((least, tail), (np.inf, 1 - tail))
        )
        return low, high

    def __repr__(self) -> str:
        failures = f"; {self.failed} did not converge" if self.failed else ""
        return f"Bootstrap of {len(self._refits)} refits{failures}"
