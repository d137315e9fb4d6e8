"""BoTorch's qLogNEHVI on results that scatter by 5%, with the settings of its tutorial.

pip install torch botorch
python benchmarks/scatter_peer.py SEED[,SEED] [PROBLEM ...]

It is told the score's reference point, which ``auto`` is not. Both must infer the scatter. The
tutorial's ``batch_limit=5`` only saves memory, and is left out because it costs time.
"""

import sys
import time
import warnings

import numpy as np
from common import RESULTS
from scatter_problems import (
    DEVELOPED_ON,
    SET_ASIDE,
    bounds,
    exact_problem,
    readings,
    reference_point,
)

from mopso_design.arrays import Floats

BUDGET, LEVEL, BATCH = 100, 0.05, 4
#: A study takes minutes, so each is kept with the repository.
KEPT = RESULTS / "scatter_peer"


def peer_run(name: str, seed: int) -> Floats:
    """For each run: the CPU seconds so far, the variables, and the final posterior."""
    import torch
    from botorch import fit_gpytorch_mll
    from botorch.acquisition.multi_objective import logei, objective
    from botorch.models import ModelListGP, SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from botorch.utils.sampling import draw_sobol_samples
    from gpytorch.mlls import SumMarginalLogLikelihood

    torch.manual_seed(seed)
    torch.set_num_threads(1)
    schema, (lower, upper) = exact_problem(name).schema, bounds(name)
    m, rng, reference = len(schema.objectives), np.random.default_rng(seed), reference_point(name)
    cube = torch.tensor([[0.0], [1.0]], dtype=torch.double).expand(2, len(lower))
    # The models are of the negated outputs, because BoTorch maximises.
    limits = [
        lambda z, j=m + j, sign=sign, limit=limit: sign * (-z[..., j] - limit)
        for sign, side in zip((-1, 1), schema.limits, strict=True)
        for j, limit in enumerate(side)
        if np.isfinite(limit)
    ]
    new = draw_sobol_samples(cube, 2 * (len(lower) + 1), 1, seed=seed).squeeze(1)
    unit, y, seconds = new[:0], np.empty((0, len(schema.responses))), []
    started = time.process_time()
    while True:
        unit = torch.cat([unit, new])
        y = np.vstack([y, readings(name, LEVEL, lower + new.numpy() * (upper - lower), rng)])
        model = ModelListGP(*[SingleTaskGP(unit, -torch.tensor(each[:, None])) for each in y.T])
        fit_gpytorch_mll(SumMarginalLogLikelihood(model.likelihood, model))
        seconds += [time.process_time() - started] * len(new)
        if len(unit) == BUDGET:
            break
        acquisition = logei.qLogNoisyExpectedHypervolumeImprovement(
            model,
            (-reference).tolist(),
            unit,
            SobolQMCNormalSampler(torch.Size([128])),
            objective.IdentityMCMultiOutputObjective(list(range(m))),
            limits or None,
            eta=1e-3 * torch.tensor(np.std([g(-y) for g in limits], axis=1)) if limits else 1e-3,
            prune_baseline=True,
        )
        count, options = min(BATCH, BUDGET - len(unit)), {"maxiter": 200}
        new = optimize_acqf(acquisition, cube, count, 10, 512, options, sequential=True)[0]
    with torch.no_grad():
        posterior = model.posterior(unit)
    x = lower + unit.numpy() * (upper - lower)
    return np.column_stack([seconds, x, -posterior.mean, posterior.variance.sqrt()])


def peer_runs(name: str) -> list[dict[str, Floats]]:
    """The studies that have been kept."""
    runs, width = [], len(bounds(name).T)
    for path in sorted(KEPT.glob(f"{name}-?.csv")):
        seconds, x, posterior = np.hsplit(np.loadtxt(path, delimiter=","), [1, 1 + width])
        mean, std = np.hsplit(posterior, 2)
        runs.append({"seconds": seconds[-1], "x": x, "mean": mean, "std": std})
    return runs


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    KEPT.mkdir(exist_ok=True)
    for seed in map(int, sys.argv[1].split(",")):
        for name in sys.argv[2:] or DEVELOPED_ON + SET_ASIDE:
            if not (path := KEPT / f"{name}-{seed}.csv").exists():
                np.savetxt(path, table := peer_run(name, seed), "%.7g", ",")
                print(f"{path.name}: {table[-1, 0]:.0f} s", flush=True)
