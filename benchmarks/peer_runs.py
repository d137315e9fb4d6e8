"""pymoo's runs, which several scripts compare against. Run this alone to make them in advance."""

from common import CONSTRAINED, ENGINEERING, PAPERS, problem_named, saved

from mopso_design.arrays import Floats
from mopso_design.cli.benchmark.peers import run_peer
from mopso_design.fronts.dominance import nondominated

PEERS = ("nsga2", "nsga3", "sms-emoa")
BUDGETS = [300, 1000, 2000, 3000, 10_000, 20_000]
SEEDS = range(1, 8)
POPULATION = 100


def peer_run(peer: str, name: str, seed: int) -> dict[str, Floats]:
    """At each budget B, ``front_B`` is what pymoo returns and ``all_B`` the best that it saw."""

    def run() -> dict[str, Floats]:
        arrays, problem, budgets = {}, problem_named(name), BUDGETS
        if peer == "sms-emoa" and len(problem.schema.objectives) > 3:
            budgets = BUDGETS[:3]  # Its exact hypervolumes then take many minutes a run.
        states = run_peer(peer, problem, budgets, POPULATION, seed)
        for budget, state in zip(budgets, states, strict=True):
            arrays[f"front_{budget}"] = state.front
            arrays[f"all_{budget}"] = state.evaluated[nondominated(state.evaluated)]
        return arrays

    return saved(f"{peer}/{name}-{seed}", run)


if __name__ == "__main__":
    for seed in SEEDS:
        for name in ENGINEERING + PAPERS + CONSTRAINED:
            for peer in PEERS:
                peer_run(peer, name, seed)
