"""Refuse a request that cannot fit, before the kernel is killed for trying."""

import os

_ALWAYS_FITS = 50e6


def require_memory(size: float, what: str, remedy: str) -> None:
    """Raise ValueError if `size` bytes are more than this process can have."""
    if size < _ALWAYS_FITS:
        return
    import psutil

    free = psutil.virtual_memory().available
    process = psutil.Process()
    # On Binder and JupyterHub the host's memory is visible, and MEM_LIMIT is our share of it.
    if (limit := os.environ.get("MEM_LIMIT", "")).isdigit():
        free = min(free, max(int(limit) - process.memory_info().rss, 0))
    if hasattr(psutil, "RLIMIT_AS") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:  # ulimit
        free = min(free, max(cap - process.memory_info().vms, 0))
    if size > free:
        raise ValueError(
            f"{what} would need {size / 1e9:,.2f} GB of memory, "
            f"and {free / 1e9:,.2f} GB is free. {remedy}"
        )
