"""The history's memory of designs, against a plain dict."""

import numpy as np
import pytest

from mopso_design.data.log import RunLog


@pytest.mark.parametrize("width", [1, 3])
def test_claims_agree_with_a_dict_also_after_the_index_is_rebuilt(width):
    rng, history = np.random.default_rng(width), RunLog(width, 1)
    values = np.concatenate([np.arange(-8, 9) / 4, [-0.0, np.nan, 2.0**60, np.nextafter(1, 2)]])
    latest, repeated_as, size = {}, {}, 0
    for turn in range(60):
        x = rng.choice(values, (rng.integers(40), width))
        most, again = int(rng.integers(50)), rng.random() < 0.2
        keys = [str(row) for row in (x + 0.0).tolist()]
        new = [key not in latest and key not in keys[:row] for row, key in enumerate(keys)]
        assert history.is_new(x).tolist() == new
        expected, stop = [], size + most
        for key in keys:
            if again or key not in latest:
                if size == stop:
                    break
                if key in latest:
                    repeated_as[latest[key]] = size
                latest[key], size = size, size + 1
            expected.append(latest[key])
        assert history.claim(x, most, again).tolist() == expected
        assert np.array_equal(history.x[expected], x[: len(expected)], equal_nan=True)
        if turn % 7 == 6:
            history = history.before(history.size)
        assert (history.size, history.n_distinct) == (size, len(latest))
        assert history.repeated_as == repeated_as


def test_no_two_designs_of_a_large_grid_are_confused():
    grid = np.indices((7,) * 6).reshape(6, -1).T - 3.0
    assert RunLog(6, 1).is_new(grid).all()
