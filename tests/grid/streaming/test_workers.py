import signal
from concurrent.futures import wait
from types import SimpleNamespace

import pytest

from roughflux.grid.streaming.workers import Threads, for_each, parts_in_a_call


def collected(parts, *arguments):
    workers, results = Threads(2), []
    workers.share(SimpleNamespace(), None)
    for_each(workers, lambda _, part: part, parts, results.extend, *arguments)
    workers.stop(())
    return results


@pytest.mark.parametrize("together", [1, 7, 2000])
def test_every_part_is_done_once_and_a_blocks_parts_in_order(together):
    assert sorted(collected(range(1000), None, together)) == list(range(1000))
    order = collected(range(300), lambda part: part + 300 if part < 1200 else None, together)
    for block in range(300):
        assert [part for part in order if part % 300 == block] == list(range(block, 1500, 300))


@pytest.mark.parametrize(
    ("remote", "threads", "parts", "expected"),
    [(False, 64, 10**5, 1), (True, 8, 10**5, 1), (True, 64, 10**5, 8), (True, 64, 600, 2)],
)
def test_a_large_cluster_gets_several_parts_in_a_call(remote, threads, parts, expected):
    assert parts_in_a_call(SimpleNamespace(remote=remote, threads=threads), parts) == expected


def test_ctrl_c_waits_until_the_futures_are_unlocked(monkeypatch):
    left = []

    def interrupted(*arguments, **options):
        signal.raise_signal(signal.SIGINT)
        left.append(wait(*arguments, **options))
        return left[-1]

    monkeypatch.setattr("roughflux.grid.streaming.workers.wait", interrupted)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            collected(range(9))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert len(left) == 1
