"""``fit_surrogate`` beside scikit-learn's and SMT's Kriging, on the same 60 runs of each model.

    pip install smt scikit-learn
    python benchmarks/surrogates.py

Errors are root mean squares over 500 unseen designs, as shares of the output's deviation.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from common import RESULTS, problem_named, saved
from few_runs_problems import few_runs_problem

import mopso_design as md
from mopso_design.arrays import Floats
from mopso_design.study.problems import as_design_problem

MODELS = [
    *["car-side-impact", "welded-beam", "two-bar-truss", "disc-brake", "speed-reducer"],
    *["water-resources", "vehicle-safety", "penicillin", "wing"],
]
#: Below this error, an output is reproduced to round-off, and no method is the worse one.
EXACT = 1e-3
ISHIGAMI = [0.5576, 0.4424, 0.2437]


def runs(name: str) -> dict[str, Floats]:
    problem = as_design_problem(
        few_runs_problem(name) if name in MODELS[-3:] else problem_named(name)
    )
    known = md.sample(problem, 60, seed=1).estimates
    unseen = md.sample(problem, 150 if name == "wing" else 500, "sobol", seed=2).estimates
    varies = np.nanstd(known.y, axis=0) > 0
    a, b = ~known.failed, ~unseen.failed
    return {
        "x": known.x[a],
        "y": known.y[a][:, varies],
        "new x": unseen.x[b],
        "new y": unseen.y[b][:, varies],
    }


def peers(data: dict[str, Floats]) -> dict[str, Floats]:
    """Both with inputs in the unit cube, a length for each input, and restarts."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern
    from smt.surrogate_models import KRG

    x, new = ((data[key] - data["x"].min(0)) / np.ptp(data["x"], axis=0) for key in ("x", "new x"))
    found: dict[str, list[Floats]] = {"scikit-learn": [], "SMT": []}
    for y in data["y"].T:
        kernel = ConstantKernel() * Matern(np.ones(x.shape[1]), nu=2.5)
        process = GaussianProcessRegressor(
            kernel, normalize_y=True, n_restarts_optimizer=2, random_state=0
        )
        found["scikit-learn"].append(process.fit(x, y).predict(new))
        kriging = KRG(print_global=False)
        kriging.set_training_values(x, y)
        kriging.train()
        found["SMT"].append(kriging.predict_values(new)[:, 0])
    return {peer: np.column_stack(columns) for peer, columns in found.items()}


def scores(name: str) -> pd.DataFrame:
    data = saved(f"surrogates/{name}", partial(runs, name))
    table = pd.DataFrame(data["x"]).add_prefix("x").join(pd.DataFrame(data["y"]).add_prefix("y"))
    surrogate = md.fit_surrogate(table, variables=list(table.columns[: data["x"].shape[1]]))
    mean, std = (frame.to_numpy() for frame in surrogate.predict(data["new x"], return_std=True))
    means = {"ours": mean} | saved(f"surrogates/{name}-peers", partial(peers, data))
    truth = data["new y"]
    errors = {
        who: np.sqrt(np.square(own - truth).mean(0)) / truth.std(0) for who, own in means.items()
    }
    coverage = (np.abs(mean - truth) <= 1.96 * std).mean(axis=0)
    return pd.DataFrame(
        {"model": name, "output": range(len(coverage)), **errors, "coverage": coverage}
    )


def ishigami_miss(seed: int) -> float:
    def ishigami(v: dict[str, Floats]) -> dict[str, Floats]:
        a, b, c = v["x"].T
        return {"y": np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2}

    variables = [md.Real("x", -np.pi, np.pi, size=3)]
    problem = md.DesignProblem(ishigami, variables, outputs=["y"], vectorized=True)
    indices = md.fit_surrogate(md.sample(problem, 150, seed=seed)).sensitivities()["y"]
    return float(np.abs(indices - ISHIGAMI).max())


def main() -> None:
    warnings.simplefilter("ignore")
    table = pd.concat(map(scores, MODELS))
    table.to_csv(RESULTS / "surrogates.csv", index=False, float_format="%.3g")
    best = table[["scikit-learn", "SMT"]].min(axis=1)
    for peer, error in (*table[["scikit-learn", "SMT"]].items(), ("both", best)):
        strictly, or_exact = (
            (table["ours"] <= error).sum(),
            (table["ours"] <= error.clip(EXACT)).sum(),
        )
        print(f"No worse than {peer}: {strictly} of {len(table)}, or {or_exact} with exact fits")
    print(table.groupby("model", sort=False)["coverage"].mean().round(3).to_string())
    print(f"Coverage: {table['coverage'].mean():.1%} in all;", end=" ")
    print(f"{table['coverage'].between(0.88, 0.99).sum()} outputs between 88 and 99%")
    print("Ishigami's largest misses:", np.round([ishigami_miss(seed) for seed in range(1, 11)], 3))


if __name__ == "__main__":
    main()
