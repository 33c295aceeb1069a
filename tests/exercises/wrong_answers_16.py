import numpy as np


def gap(counted=lambda M: ~np.eye(len(M), dtype=bool), mirrored=True, sign=1):
    def estimated_gap(M):
        entries, mirrors = M[counted(M)], M.T[counted(M)]
        rho = np.corrcoef(entries, mirrors)[0, 1] * mirrored
        return sign * (len(M) * entries.mean() - np.sqrt(len(M)) * entries.std() * (1 + rho))

    return estimated_gap


WRONG = [
    ("check_three_moments", [gap(counted=lambda M: M != 0)], "With C = 0.3"),
    ("check_three_moments", [gap(mirrored=False)], "with its mirror"),
    ("check_three_moments", [gap(sign=-1)], "you estimate -"),
    ("check_two_valleys", [lambda m, f: m * (1 + f) / 2], "two large eigenvalues"),
    ("check_two_valleys", [lambda m, f: f * m / 2], "you predict 90"),
]
