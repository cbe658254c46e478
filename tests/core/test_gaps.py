import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaptdi import Gaps
from gaptdi.core.timeline import STRIDE, ConcatenatedTimeline, Edges
from tests.helpers import dense, runs_of

SIZE = 120
ranges = st.lists(st.tuples(st.integers(0, 80), st.integers(0, 12)), max_size=8).map(
    lambda pairs: [(start, start + length) for start, length in pairs]
)


def build(pairs):
    return Gaps([start for start, _ in pairs], [end for _, end in pairs])


@given(ranges, ranges)
def test_set_algebra_matches_dense_masks(one, other):
    a, b, x, y = build(one), build(other), dense(one, SIZE), dense(other, SIZE)
    assert list(a) == runs_of(x)
    assert list(a | b) == runs_of(x | y)
    assert list(a & b) == runs_of(x & y)
    assert list(a - b) == runs_of(x & ~y)
    assert list(a ^ b) == runs_of(x ^ y)
    assert (a == b) == np.array_equal(x, y)


@given(ranges, st.integers(0, 60), st.integers(0, 60))
def test_views_match_dense_masks(pairs, start, length):
    gaps, mask, window = build(pairs), dense(pairs, SIZE), dense([(start, start + length)], SIZE)
    assert gaps.samples == mask.sum()
    assert list(gaps.clip(start, start + length)) == runs_of(mask & window)
    assert list(gaps.complement(start, start + length)) == runs_of(~mask & window)
    assert np.array_equal(gaps.to_mask(start, start + length), mask[window])
    assert Gaps.from_mask(mask) == gaps
    assert [n in gaps for n in range(SIZE)] == mask.tolist()
    starts = np.arange(0, SIZE, 3)
    within = [mask[first : first + length].sum() for first in starts]
    assert gaps.samples_within(starts, starts + length).tolist() == within
    assert gaps.samples_before(starts).tolist() == [mask[:first].sum() for first in starts]


@given(ranges, ranges)
def test_dilation_is_a_convolution(pairs, offsets):
    expected = np.convolve(dense(pairs, SIZE).astype(int), dense(offsets, SIZE).astype(int)) > 0
    assert list(build(pairs).dilate(build(offsets))) == runs_of(expected)


@given(ranges, st.sampled_from([1, 2, 5, 20]))
def test_a_coarse_sample_is_missing_if_any_in_it_is(pairs, factor):
    expected = dense(pairs, SIZE).reshape(-1, factor).any(axis=1)
    assert list(build(pairs).coarsen(factor)) == runs_of(expected)


@pytest.mark.parametrize("scale", [1, 600], ids=["close together", "far apart"])
@given(st.lists(st.tuples(ranges, ranges), min_size=1, max_size=4), st.integers(0, 50))
def test_totals_from_edges_match_dense_masks(scale, missions, growth):
    missions = [[np.multiply(pairs, scale).tolist() for pairs in mission] for mission in missions]
    parts, samples = [], 100 * scale
    for source in zip(*missions, strict=True):
        kept = [[pair for pair in pairs if pair[1] > pair[0]] for pairs in source]
        placed = [np.add(pair, k * STRIDE) for k, pairs in enumerate(kept) for pair in pairs]
        start, end = np.array(placed, int).reshape(-1, 2).T
        parts.append(Edges.of([(start, end, np.cumsum([0, *map(len, kept)]))], len(kept), samples))
    masks = [
        dense([(a, b + growth) for a, b in one + other if b > a], samples)
        for one, other in missions
    ]
    totals = np.column_stack(Edges.join(parts).totals(growth))
    assert totals.tolist() == [[len(runs_of(m)), m.sum()] for m in masks]
    timeline, spans = (
        ConcatenatedTimeline(len(masks), samples),
        scale * np.array([0, 7, 8, 60, 100]),
    )
    by_span = Edges.join(parts).missing_between(timeline, spans, growth)
    assert by_span.tolist() == np.add.reduceat(masks, spans[:-1], axis=1, dtype=int).tolist()


def test_it_cannot_be_changed_even_through_its_input_or_a_copy():
    start = np.array([1, 5])
    gaps = Gaps(start, [2, 9])
    start[0] = 0
    assert list(gaps) == [(1, 2), (5, 9)]
    for held in (gaps, pickle.loads(pickle.dumps(gaps))):
        with pytest.raises(ValueError, match="read-only"):
            held.start[0] = 0
    with pytest.raises(AttributeError):
        gaps.start = start


@pytest.mark.parametrize(("start", "end"), [([5], [4]), ([1.5], [3]), ([1, 2], [3])])
def test_senseless_ranges_are_refused(start, end):
    with pytest.raises(ValueError):
        Gaps(start, end)
