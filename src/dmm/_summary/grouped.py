"""Groups in memory, read without a sorted copy of any that is long."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from .._base.threads import map_in_order
from .._base.types import Array
from .._data.arrays import Column
from .._data.groups import read_codes_in_place
from .._data.native import Members
from .native import GroupSets, RunningSums
from .plan import Plan

# Data of up to this many values is held whole, and larger data may use as much for its buffers.
_FREE_ROOM = 1 << 20
# The least room of a buffer that repays the cost of adding it to a digest, without bins and with.
_LEAST_ROOM, _LEAST_BINNED_ROOM = 1 << 10, 1 << 16
# Running sums hold a sample, so they save nothing on shorter groups. On longer ones the rounding
# of so many additions in a row would show.
_SHORTEST_RUNNING, _LONGEST_RUNNING = 192, 1 << 15
# Threads share out this many segments of the rows. It is fixed, so results do not depend on them.
_SEGMENTS = 4
_CENSUS = np.dtype([("size", "i8"), ("total", "f8"), ("low", "f8"), ("high", "f8")])


def _segments(members: Members) -> list[tuple[int, int]]:
    """Each has totals for every group, which only long groups repay."""
    count = _SEGMENTS if members.length > max(_FREE_ROOM, 256 * members.count) else 1
    return list(pairwise(members.length * i // count for i in range(count + 1)))


def _take_census(members: Members, workers: int) -> tuple[Array, Array]:
    """A record of the values that count in each group, and their number in each segment."""
    parts = _segments(members)
    tallies = map_in_order(
        lambda rows: members.tally(*rows), parts, min(workers, len(parts)), members.cancel
    )
    sizes, totals, lows, negated_highs = np.stack(list(tallies)).transpose(2, 0, 1)
    census = np.empty(members.count, _CENSUS)
    with np.errstate(all="ignore"):
        census["size"], census["total"] = sizes.sum(axis=0), totals.sum(axis=0)
    census["low"], census["high"] = lows.min(axis=0), -negated_highs.min(axis=0)
    return census, sizes.copy()


def _add_up(running: RunningSums, members: Members, workers: int) -> None:
    tasks = [(index, *rows) for index, rows in enumerate(_segments(members))]
    threads = min(workers, len(tasks))
    list(map_in_order(lambda task: running.gather(*task), tasks, threads, running.cancel))


def _gather(sets: GroupSets, sizes: Array, workers: int) -> None:
    """Each thread reads all labels, and takes its own range of them."""
    if not sizes.any():
        return
    ends = np.cumsum(sizes)
    cuts = np.searchsorted(ends, ends[-1] * np.arange(1, workers) / workers) + 1
    shares = pairwise(sorted({0, *cuts.tolist(), len(ends)}))
    list(map_in_order(lambda share: sets.gather(*share), shares, workers, sets.cancel))


def _are_whole(values: Array) -> bool:
    blocks = (values[start : start + (1 << 16)] for start in range(0, len(values), 1 << 16))
    return values.dtype.kind != "f" or not any((block > np.floor(block)).any() for block in blocks)


def _suit_running_sums(samples: Column, census: Array, plan: Plan) -> Array:
    """The groups whose values are valid, and whose powers neither overflow nor underflow."""
    sizes, low, high = census["size"], census["low"], census["high"]
    if plan.bins or samples.weights is not None or len(samples.values) <= _FREE_ROOM:
        return np.zeros(len(sizes), bool)
    with np.errstate(all="ignore"):
        suits: Array = np.isfinite(census["total"]) & (
            np.abs(np.log2(high - low)) * plan.order < 600
        )
    suits &= (plan.low <= low) & (high <= plan.high)
    suits &= (sizes >= _SHORTEST_RUNNING) & (sizes <= _LONGEST_RUNNING)
    # The other groups cost a further pass.
    repays = 2 * sizes[suits].sum() > sizes.sum()
    suits &= repays and (not plan.whole_only or _are_whole(samples.values))
    return suits


def _rooms(sizes: Array, plan: Plan) -> Array:
    if sizes.sum() <= _FREE_ROOM:
        return sizes
    least = _LEAST_BINNED_ROOM if plan.bins else _LEAST_ROOM
    room = max(least, _FREE_ROOM // int(np.count_nonzero(sizes)))
    return np.where(sizes > 2 * room, room, sizes)


def gather_groups(
    samples: Column, groups: Any, plan: Plan, workers: int
) -> tuple[Array, GroupSets]:
    """The labels that occur, and their samples."""
    found, first_code = read_codes_in_place(groups, len(samples.values), plan.omit_nan)
    members = Members(samples, found.codes, first_code, len(found.labels), plan.omit_nan)
    census, counts = _take_census(members, workers)
    sizes, running = census["size"].copy(), None
    used = np.flatnonzero(members.occurring(sizes)).astype(np.int64)
    if (chosen := _suit_running_sums(samples, census, plan)).any():
        running = RunningSums(members, plan, census, counts, chosen)
        _add_up(running, members, workers)
        sizes[running.confirm()] = 0
    sets = GroupSets(members, plan, used, sizes, _rooms(sizes, plan), running)
    _gather(sets, sizes, workers)
    return found.labels[used], sets
