"""Gather many small boxes into a few regions that a reader can take in."""

import numpy as np

from lvlib._checks import Array
from lvlib.analysis.equilibria.box import Box
from lvlib.analysis.equilibria.subdivision import NEGLIGIBLE

Region = dict[str, tuple[float, float]]

_MOST_REGIONS = 20
_GAP = 1e-3  # of the values on either side


def clusters(boxes: Array, within: Box) -> list[Array]:
    """Divide ``boxes[box, end, variable]`` at gaps that run right across them."""
    waiting, found = [boxes] if len(boxes) else [], list[Array]()
    while waiting and len(waiting) + len(found) < _MOST_REGIONS:
        boxes = waiting.pop()
        for axis, width in enumerate(within.width):
            boxes = boxes[np.argsort(boxes[:, 0, axis])]
            reached, next_low = np.maximum.accumulate(boxes[:-1, 1, axis]), boxes[1:, 0, axis]
            gaps = next_low - reached > _GAP * np.abs(reached) + 1e4 * NEGLIGIBLE * width
            if gaps.any():
                waiting += np.split(boxes, [gaps.argmax() + 1])[::-1]
                break
        else:
            found.append(boxes)
    return found + waiting


def as_region(boxes: Array, names: tuple[str, ...], within: Box) -> Region:
    ends = np.clip([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)], *within)
    ends[np.abs(ends) < 1e4 * NEGLIGIBLE * within.width] = 0
    return {name: (low, high) for name, (low, high) in zip(names, ends.T.tolist(), strict=True)}


def written_region(region: Region) -> str:
    sides = []
    for name, (low, high) in region.items():
        first, last = f"{low:.5g}", f"{high:.5g}"
        alone = f"{name} {'=' if low == high else 'near'} {first}"
        sides.append(alone if first == last else f"{name} from {first} to {last}")
    return ", ".join(sides[:8]) + (", …" if len(sides) > 8 else "")
