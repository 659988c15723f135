"""Keep the workers busy with batches, and record each outcome as it comes."""

import queue
import time
from collections import Counter, deque
from contextlib import suppress
from itertools import islice
from typing import Any

from continuation._progress import report
from continuation.api.sweeps.journal import Journal
from continuation.api.sweeps.pools import Pool, WorkerLostError
from continuation.api.sweeps.sets import Sets
from continuation.api.sweeps.worker import failure

# Long enough to hide the cost of sending a batch, and short enough that little is lost with it.
BATCH_SECONDS, MAX_BATCH = 0.5, 200
# Each worker has its next batch at hand.
BATCHES_A_WORKER = 2
# A set that has been alone with this many workers as they died is the cause.
MAX_LOSSES = 3
# How often, in seconds, to look for workers that have joined or left.
POLL_SECONDS = 1.0


def dispatch(pool: Pool, sets: Sets, journal: Journal) -> None:
    waiting = journal.missing()
    fresh, again, losses = map(int, waiting), deque[int](), Counter[int]()
    running: dict[Any, list[int]] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    size, workers, counted, start, before = 1, pool.size(), time.monotonic(), time.monotonic(), journal.count
    try:
        while (left := len(sets.values) - journal.count) > 0:
            if time.monotonic() - counted > POLL_SECONDS:
                workers, counted = pool.size(), time.monotonic()
            report(_status(journal, left, (journal.count - before) / (time.monotonic() - start + 1e-9), workers))
            slots = BATCHES_A_WORKER * max(workers, 1)
            while len(running) < slots:
                # Batches shrink towards the end, so that the workers finish together.
                batch = [again.popleft()] if again else list(islice(fresh, min(size, left // (2 * slots) + 1)))
                if not batch:
                    break
                future = pool.submit([(index, sets.values[index].tolist()) for index in batch])
                running[future] = batch
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            batch = running.pop(future)
            try:
                records, seconds = pool.result(future)
            except WorkerLostError:
                losses.update(batch if len(batch) == 1 else [])
                if losses[batch[0]] < MAX_LOSSES:
                    again += batch
                    continue
                records, seconds = (
                    [failure(batch[0], "The worker died each time that it took this set.")],
                    BATCH_SECONDS,
                )
            journal.add(records)
            size = max(1, min(MAX_BATCH, 2 * size, int(BATCH_SECONDS * len(batch) / (seconds + 1e-9))))
    finally:
        for future in running:
            with suppress(Exception):  # the scheduler may be gone
                future.cancel()


def _status(journal: Journal, left: int, rate: float, workers: int) -> str:
    text = f"sweep: {journal.count:,} of {journal.count + left:,} sets"
    if not workers:
        return f"{text}; waiting for a worker to join the scheduler"
    text += f" on {workers} worker{'s' * (workers > 1)}"
    if not rate:
        return f"{text}; starting"
    seconds = left / rate
    return f"{text}, about {f'{seconds:.0f} s' if seconds < 100 else f'{seconds / 60:.0f} min'} left"
