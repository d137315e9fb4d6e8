"""The report's picture of the reliable front beside the nominal one."""

from typing import Any

import numpy as np

from ..analysis.findings import Findings

_MOST_PANELS = 3


def front_panels(findings: Findings) -> list[dict[str, Any]]:
    """Each other objective against the first. Positions run from 0 to 100, from the top left."""
    lead, built = findings.lead, findings.as_built
    if built is None or lead.reliability is None or not lead.reliability.nominal_front:
        return []
    fronts = {
        "nominal": np.array(lead.reliability.nominal_front),
        "reliable": lead.f,
        "recommended": np.array([[price.value for price in built.prices]]),
    }
    every = np.vstack(list(fronts.values()))
    low, high = every.min(axis=0), every.max(axis=0)
    scaled = {
        name: 100 * (f - low) / np.where(high > low, high - low, 1) for name, f in fronts.items()
    }
    axes = [
        {"column": c, "low": a, "high": b}
        for c, a, b in zip(lead.schema.objectives, low, high, strict=True)
    ]
    return [
        {
            "x": axes[0],
            "y": axes[j],
            "points": {
                name: np.round([f[:, 0], 100 - f[:, j]], 1).T.tolist() for name, f in scaled.items()
            },
        }
        for j in range(1, min(len(axes), _MOST_PANELS + 1))
    ]
