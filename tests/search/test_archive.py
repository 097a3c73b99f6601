"""The archive keeps exactly the distinct points that nothing dominates."""

import numpy as np
import pytest

from jaxce.search.archive import Archive, spread_out, unbeaten


def near_a_front(objectives, count, dtype=np.int32):
    """Scores [objectives, count] with many unbeaten, equal and barely beaten columns."""
    scores = np.random.default_rng(objectives).integers(40, size=(objectives, count))
    scores[-1] = 100 - scores[:-1].sum(axis=0) + scores[-1] // 4
    return scores.astype(dtype)


def first_of_each_unbeaten(scores):
    points = list(map(tuple, scores.T.tolist()))
    kept = [p for p in sorted(set(points)) if (scores.T[(p >= scores.T).all(1)] == p).all()]
    return [points.index(point) for point in kept]


@pytest.mark.parametrize("objectives, dtype", [(2, np.int32), (3, np.int32), (2, object)])
def test_unbeaten_follows_the_definition(objectives, dtype):
    scores = near_a_front(objectives, 1500, dtype)
    assert unbeaten(scores).tolist() == first_of_each_unbeaten(scores)


def test_adding_in_batches_keeps_the_first_sequence_of_each_point():
    scores, labels = near_a_front(3, 1500), np.arange(1500)[:, None]
    archive = Archive(scores[:, :10], labels[:10])
    for batch in np.array_split(np.arange(10, 1500), 7):
        new = batch[archive.newcomers(scores[:, batch])]
        archive.offer(scores[:, new], labels[new])
    assert archive.points[1].ravel().tolist() == first_of_each_unbeaten(scores)
    assert not len(archive.newcomers(scores))


def test_a_full_archive_keeps_the_best_of_each_objective():
    scores = near_a_front(3, 1500)
    archive = Archive(scores, np.arange(1500)[:, None], capacity=24)
    assert 20 <= len(archive) <= 24
    assert (archive.points[0].min(axis=1) == scores.min(axis=1)).all()
    assert (archive.points[0] == scores[:, archive.points[1].ravel()]).all()


def test_thinning_drops_the_crowded_points():
    across = np.array([0, 1, 2, 50, 98, 99, 100])
    assert spread_out(np.stack([across, 100 - across]), 3).tolist() == [0, 3, 6]
