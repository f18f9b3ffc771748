import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from eegad.data.batch import normalize
from eegad.data.samplers import EvaluationBatches, TrainingBatches
from eegad.data.windows import cut, window_shape, window_starts


@given(
    edges=st.lists(st.integers(0, 300), min_size=2, max_size=8, unique=True).map(sorted),
    boundaries=st.lists(st.integers(0, 300), max_size=5),
    n_times=st.integers(2, 40),
    step=st.integers(1, 40),
)
def test_windows_fill_the_segments_and_span_no_edge(edges, boundaries, n_times, step):
    segments = list(zip(edges[::2], edges[1::2], strict=False))
    expected = []
    for first, last in segments:
        anchor = first
        for start in range(first, last - n_times + 1):
            anchor = start if start in boundaries else anchor
            spans = any(start < cut < start + n_times for cut in boundaries)
            if (start - anchor) % step == 0 and not spans:
                expected.append(start)
    assert window_starts(segments, n_times, step, boundaries).tolist() == expected


@pytest.mark.parametrize(
    ("overlap", "step"), [(0, 128), (0.2, 102), (0.5, 64), (0.8, 25), (0.999, 1)]
)
def test_step_is_the_floor_of_the_unshared_part(overlap, step):
    assert window_shape(1.0, overlap, 128) == (128, step)


def test_cut_windows_are_z_scored_and_a_flat_channel_stays_zero():
    signal = np.random.default_rng(0).normal(40, 20, (3, 500)).astype(np.float32)
    signal[2] = 7
    z = normalize(torch.from_numpy(cut(signal, np.array([300, 5]), 64)), "channel").numpy()
    part = signal[:2, 300:364]
    assert np.allclose(z[0, :2], ((part.T - part.mean(1)) / part.std(1)).T, atol=1e-5)
    assert not z[:, 2].any()


@given(
    counts=st.lists(st.integers(4, 30), min_size=2, max_size=6),
    batch_size=st.integers(8, 30),
    world=st.integers(1, 4),
    group_size=st.sampled_from([1, 2, 4]),
)
def test_ranks_share_the_batches_of_one_process(counts, batch_size, world, group_size):
    subject = np.repeat(np.arange(len(counts)), counts)
    common = (subject, subject, batch_size, 3, False, group_size)
    alone = list(TrainingBatches(*common))
    ranks = [TrainingBatches(*common, rank=rank, world_size=world) for rank in range(world)]
    assert len(ranks[0]) == len(alone)
    for whole, *parts in zip(alone, *ranks, strict=True):
        if len(whole) < 2 * world:
            assert all(np.array_equal(part, whole) for part in parts)
        else:
            assert np.array_equal(np.concatenate(parts), whole)
            assert np.ptp([len(part) for part in parts]) <= 1
    used = np.concatenate(alone)
    assert len(subject) - 2 < len(set(used)) == len(used)


def test_grouped_batches_pair_people_and_are_redrawn_each_epoch():
    subject = np.repeat(np.arange(200), 6)
    batches = TrainingBatches(subject, subject, 16, seed=0, group_size=2)
    first = list(batches)
    assert all((np.bincount(subject[batch]) % 2 == 0).all() for batch in first)
    assert np.array_equal(first, list(batches))
    batches.set_epoch(1)
    assert not {frozenset(batch) for batch in first} & {frozenset(batch) for batch in batches}


def test_the_cap_limits_each_subject_and_moves_between_epochs():
    subject = np.repeat([0, 1, 2], [50, 4, 50])
    batches = TrainingBatches(subject, subject, 8, seed=0, max_windows=10)
    first = np.concatenate(list(batches))
    batches.set_epoch(1)
    assert np.bincount(subject[first]).tolist() == [10, 4, 10]
    assert set(first) != set(np.concatenate(list(batches)))


@given(n_rows=st.integers(1, 60), batch_size=st.integers(2, 16), world=st.integers(1, 4))
def test_evaluation_covers_every_row_with_the_ranks_in_step(n_rows, batch_size, world):
    ranks = [list(EvaluationBatches(n_rows, batch_size, rank, world)) for rank in range(world)]
    assert len({len(batches) for batches in ranks}) == 1
    assert all(len(batch) for batches in ranks for batch in batches)
    assert {row for batches in ranks for batch in batches for row in batch} == set(range(n_rows))
