import os
import signal
import time

import pytest

from continuation.solvers.native.interrupts import safe_interrupts


def test_ctrl_c_waits_until_a_kernel_has_handed_back_its_result():
    finished = []

    def _numba_unpickle():
        os.kill(os.getpid(), signal.SIGINT)
        finished.append(True)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), safe_interrupts():
            _numba_unpickle()
            for _ in range(1000):
                time.sleep(0.01)
        assert finished
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
