import weakref

import numpy as np

from flow_planner.numerics.jit.thread_pool import MIN_SHARE, share, thread_pool, together


def test_work_that_no_thread_was_free_to_share_keeps_nothing_alive():
    def alone():
        table = np.zeros(4 * MIN_SHARE)
        share(len(table), lambda part, table=table: table[part].fill(1))
        assert together(table.sum, table.min) == (len(table), 1)
        return weakref.ref(table)

    with thread_pool(2) as pool:
        turns = [pool.submit(lambda: [alone()() for _ in range(200)]) for _ in range(2)]
        assert sum(table is not None for turn in turns for table in turn.result()[:100]) < 50
