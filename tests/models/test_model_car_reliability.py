"""The car with its uncertain inputs."""

import numpy as np

from mopso_models import CATALOG


def test_at_the_means_it_is_the_nominal_car_but_for_two_published_differences():
    nominal, uncertain = CATALOG["car-side-impact"].vectorized(), CATALOG["car-reliability"].build()
    x = nominal.region.decode(np.random.default_rng(1).random((20, 7)))
    is_same = np.isclose(nominal.evaluate(x), uncertain.evaluate(x), rtol=1e-6).all(axis=0)
    others = [c.name for c, same in zip(nominal.schema.responses, is_same, strict=True) if not same]
    assert others == ["abdomen_load", "lower_viscous_criterion"]
    assert len(CATALOG["car-reliability"].options()["uncertain"]) == 11
