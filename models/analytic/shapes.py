"""The front shapes that the DTLZ and WFG families share, from m - 1 positions to m objectives."""

from __future__ import annotations

import numpy as np

from .benchmark import Array


def nested_products(carried: Array, closing: Array) -> Array:
    """Return objective i as the product of the first m - i `carried` and the next `closing`."""
    products = np.ones((len(carried), carried.shape[1] + 1))
    np.cumprod(carried, axis=1, out=products[:, 1:])
    products[:, :-1] *= closing
    return products[:, ::-1]


def linear(position: Array) -> Array:
    """Map the unit cube onto the simplex whose objectives sum to one."""
    return nested_products(position, 1 - position)


def spherical(position: Array) -> Array:
    """Map the unit cube onto the unit sphere's positive part."""
    angle = np.pi / 2 * position
    return nested_products(np.cos(angle), np.sin(angle))
