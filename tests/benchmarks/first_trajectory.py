"""From a cold start of Python to a first trajectory, against importing numba and scipy.linalg.

Both are timed by the wall clock, with the kernels already on disk. Most of our excess is numba
preparing to load one.
"""

import subprocess
import sys
import time

from _timing import best_of

OURS = "import lvlib as lv; lv.simulate(lv.example('set 1'), [8, 5], range(11))"
FLOOR = "import numba, scipy.linalg"


def seconds(code):
    command = [sys.executable, "-c", code]
    return best_of(9, lambda: subprocess.run(command, check=True), time.perf_counter)[0]


if __name__ == "__main__":
    ours, floor = seconds(OURS), seconds(FLOOR)
    print(f"lvlib {ours:.2f} s, the imports alone {floor:.2f} s: {ours / floor:.2f} times as long")
