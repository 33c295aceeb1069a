"""Where the mean field of a cooperative voter model rests, if nobody exploits."""

import numpy as np
from numpy.typing import NDArray

from lvlib._checks import Array
from lvlib._text import listed_names
from lvlib.models.base import Point

Members = NDArray[np.intp]
_TIE = 1e-10  # groups whose growth rates agree this closely grow alike
_MOST_RESCALINGS = 60


def perron_equilibrium(M: Array, names: tuple[str, ...]) -> Point:
    """Return the equilibrium under the help `M`, or the centre of a family of them."""
    points, groups = _perron_vectors(M)
    family = ""
    if len(points) > 1 and not M.any():
        family = (
            "With neither help nor exploitation this is the plain voter model, in which any "
            "shares are an equilibrium. Give a positive epsilon1, and some links in M."
        )
    elif len(points) > 1:
        first, second = (listed_names(names, group.tolist()) for group in groups[:2])
        family = (
            f"The network of help is reducible, and {len(groups)} of its groups tie for the "
            f"fastest growth, among them ({first}) and ({second}). The sites can be divided among "
            "them in any proportion, so there is no single equilibrium. lv.simulate shows where "
            "a given start ends."
        )
    return Point(np.mean(points, axis=0), np.zeros(len(M)), family)


def _perron_vectors(M: Array) -> tuple[list[Array], list[Members]]:
    """Return a left eigenvector for each fastest-growing group that feeds no other such group."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    links = csr_array(M != 0)
    count, label = connected_components(links, connection="strong")
    groups = sorted((np.flatnonzero(label == k) for k in range(count)), key=min)
    leaders = [_leading_pair(M[np.ix_(group, group)]) for group in groups]
    top = max(value.real for value, _ in leaders)
    fastest = [k for k, (value, _) in enumerate(leaders) if value.real >= top - _TIE * abs(top)]
    in_fastest = np.isin(label, [label[groups[k][0]] for k in fastest])

    points, sources = [], []
    for k in fastest:
        group, (value, vector) = groups[k], leaders[k]
        fed = np.setdiff1d(breadth_first_order(links, group[0], return_predecessors=False), group)
        if in_fastest[fed].any():
            continue  # what it feeds outgrows it, by a power of t
        x = np.zeros(len(M))
        x[group] = vector
        shifted = top * np.eye(fed.size) - M[np.ix_(fed, fed)]
        x[fed] = np.linalg.solve(shifted.T, x @ M[:, fed])
        if value.imag or abs(x.sum()) <= _TIE * np.abs(x).sum():
            fault = "is not real" if value.imag else "has an eigenvector that adds up to 0"
            raise ValueError(
                f"The leading eigenvalue of M {fault}, as its negative entries allow, so no "
                "equilibrium with every species attracts. lv.simulate shows who is lost."
            )
        points.append(x / x.sum() + 0.0)  # 0 / -1 would print as -0
        sources.append(group)
    return points, sources


def _leading_pair(block: Array) -> tuple[complex, Array]:
    """Rounding spoils a vector whose entries differ hugely, so change units until they do not."""
    scaled, logs = block.T, np.zeros(len(block))
    for _ in range(_MOST_RESCALINGS):
        values, vectors = np.linalg.eig(scaled)
        k = int(values.real.argmax())
        if block.min() < 0:
            return complex(values[k]), vectors[:, k].real
        # Perron and Frobenius: any other sign or imaginary part is rounding.
        sizes = np.maximum(np.abs(vectors[:, k]), 1e-12)
        scaled, logs = scaled * sizes / sizes[:, None], logs + np.log(sizes)
        if sizes.min() > 1e-5 and np.ptp(logs) < 700:
            return complex(values[k].real), np.exp(logs - logs.max())
    raise ValueError(
        "The shares at this equilibrium span more powers of ten than floating point can hold. "
        "lv.simulate follows them in their logarithms."
    )
