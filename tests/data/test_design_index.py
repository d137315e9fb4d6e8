"""The index of a log's designs, against a plain dict."""

import numpy as np
import pytest

from mopso_design.data.design_index import DesignIndex
from mopso_design.data.log import RunLog


@pytest.mark.parametrize("width", [1, 3])
def test_the_index_agrees_with_a_dict_also_after_it_is_rebuilt(width):
    rng, log = np.random.default_rng(width), RunLog(width, 1)
    values = np.concatenate([np.arange(-8, 9) / 4, [-0.0, np.nan, 2.0**60, np.nextafter(1, 2)]])
    index, runs = DesignIndex(log), {}
    for turn in range(60):
        x, size = rng.choice(values, (rng.integers(40), width)), log.size
        keys = [str(row) for row in (x + 0.0).tolist()]
        new = [key not in runs and key not in keys[:row] for row, key in enumerate(keys)]
        assert index.is_new(x).tolist() == new
        assert index.find(x).tolist() == [runs.get(key, [-1])[0] for key in keys]
        if rng.random() < 0.2:  # Repeats
            for key, id_ in zip(keys, log.add(x).tolist(), strict=True):
                runs.setdefault(key, []).append(id_)
        else:
            most, expected = int(rng.integers(50)), []
            for key in keys:
                if key not in runs:
                    if size == log.size + most:
                        break
                    runs[key], size = [size], size + 1
                expected.append(runs[key][0])
            ids, new_rows = index.assign(x, most)
            log.add(x[new_rows])
            assert ids.tolist() == expected
            assert np.array_equal(log.x[expected], x[: len(expected)], equal_nan=True)
        if turn % 7 == 6:
            index = DesignIndex(log)
        assert len(index) == len(runs)
    assert all(index.runs_of(id_) == ids for ids in runs.values() for id_ in ids)


def test_no_two_designs_of_a_large_grid_are_confused():
    grid = np.indices((7,) * 6).reshape(6, -1).T - 3.0
    assert DesignIndex(RunLog(6, 1)).is_new(grid).all()
