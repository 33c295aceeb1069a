import _thread
import signal
import threading

import pytest

from lvlib import _progress


@pytest.fixture
def interrupt_soon(monkeypatch):
    """Turn progress bars on, and give a function that presses Ctrl-C a second later."""
    monkeypatch.setattr(_progress, "QUIET_SECONDS", 0)
    monkeypatch.delenv("LVLIB_PROGRESS")
    # A shell's background job inherits an ignored SIGINT, and would never be interrupted.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(1, _thread.interrupt_main)
    yield timer.start
    timer.cancel()
    signal.signal(signal.SIGINT, inherited)
