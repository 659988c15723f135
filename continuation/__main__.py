"""The `continuation` command, as a process of its own."""

import gc
import sys


def run() -> int:
    # Importing Numba makes very many objects that live to the end. Searching them for garbage, as they are made and
    # again at exit, would take a third of a short command's time.
    gc.set_threshold(100_000)
    from continuation.cli import main

    try:
        return main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    sys.exit(run())
