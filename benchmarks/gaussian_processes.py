"""The Gaussian-process libraries beside ``auto``'s own: time to fit, and error on unseen designs.

pip install scikit-learn egobox
"""

import time
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from few_runs_problems import few_runs_problem

from mopso_design.arrays import Floats
from mopso_design.surrogate.gaussian_process import GaussianProcess, likeliest_kernel

PROBLEMS = ["penicillin", "welded-beam"]
Predictor = Callable[[Floats], Floats]


def own(x: Floats, y: Floats) -> Predictor:
    process = GaussianProcess(likeliest_kernel(x, y, np.zeros(x.shape[1])), x, y)
    return lambda new: process.warp.inverse(process.predict(new)[0])


def scikit_learn(x: Floats, y: Floats) -> Predictor:
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern

    kernel = ConstantKernel() * Matern(np.ones(x.shape[1]), (0.03, 300), nu=2.5)
    return GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True).fit(x, y).predict


def egobox(x: Floats, y: Floats) -> Predictor:
    import egobox as egx

    return egx.Gpx.builder(corr_spec=egx.CorrelationSpec.MATERN52, seed=0).fit(x, y).predict


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rng, rows = np.random.default_rng(0), []
    for name in PROBLEMS:
        problem = few_runs_problem(name)
        lower, upper = np.array([(c.lower, c.upper) for c in problem.schema.variables]).T
        x = rng.random((580, len(lower)))
        for y in problem.schema.minimized(problem.evaluate(lower + x * (upper - lower))).T:
            for fit in (own, scikit_learn, egobox):
                started = time.process_time()
                predict = fit(x[:80], y[:80, None])
                ms = 1e3 * (time.process_time() - started)
                error = np.abs(predict(x[80:]).ravel() - y[80:]).mean() / y.std()
                rows.append({"library": fit.__name__, "fit, ms": ms, "error": error})
    print(pd.DataFrame(rows).groupby("library").median())
