from hypothesis import given
from hypothesis import strategies as st

from bandmarket.runtime.backlog import Backlog


@given(st.lists(st.integers(0, 4), max_size=30), st.data())
def test_every_job_is_taken_once_and_a_kind_in_its_order(kinds, data):
    backlog, taken = Backlog(kinds), []
    while backlog:
        taken.append(backlog.take(after=data.draw(st.sampled_from([None, *taken]))))
    by_kind = kinds.__getitem__
    assert sorted(taken, key=by_kind) == sorted(range(len(kinds)), key=by_kind)


@given(st.integers(1, 6), st.integers(1, 4), st.data())
def test_two_workers_share_at_most_one_seed_whichever_finishes_first(seeds, cases, data):
    kinds = list(range(seeds + 1)) * cases
    backlog = Backlog(kinds)
    done = [[backlog.take()], [backlog.take()]]
    while backlog:
        worker = done[data.draw(st.integers(0, 1))]
        worker.append(backlog.take(after=worker[-1]))
    first, second = ({kinds[number] for number in worker} for worker in done)
    assert len(first & second) <= 1
