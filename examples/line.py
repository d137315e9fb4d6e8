"""A production line with random service times, simulated in SimPy: cost against throughput.

    pip install simpy
    python examples/line.py

Parts arrive at random and pass three stations. Faster stations cost more, and a part's mean wait
must not exceed 3 minutes. Each run simulates one day, and no two days are alike.
"""

import numpy as np
import simpy

import mopso_design as md

MINUTES, WARM_UP = 600, 100
PRICES = np.array([1.0, 1.6, 1.2])


def simulate(design):
    rng, env, waits = np.random.default_rng(md.current_case().seed), simpy.Environment(), []
    stations = [simpy.Resource(env) for _ in design["speed"]]

    def part():
        arrived, waited = env.now, 0.0
        for station, speed in zip(stations, design["speed"], strict=True):
            with station.request() as turn:
                queued = env.now
                yield turn
                waited += env.now - queued
                yield env.timeout(rng.exponential(1 / speed))
        if arrived > WARM_UP:
            waits.append(waited)

    def arrivals():
        while env.now < WARM_UP + MINUTES:
            env.process(part())
            yield env.timeout(rng.exponential(1 / design["feed"]))

    env.process(arrivals())
    env.run()
    cost = PRICES @ design["speed"] ** 1.5
    return {"cost": cost, "throughput": len(waits) / MINUTES, "wait": np.mean(waits)}


def line():
    return md.DesignProblem(
        simulate,
        [
            md.Real("feed", 0.3, 1.2, units="1/min"),
            md.Real("speed", 0.8, 2.5, size=3, units="1/min"),
        ],
        [md.Minimize("cost"), md.Maximize("throughput", units="1/min")],
        [md.Constraint("wait", upper=3, units="min")],
    )


if __name__ == "__main__":
    result = md.optimize(line(), max_evaluations=200, seed=1, noisy=True)
    print(result.message)
    print(result.table.join(result.errors.add_suffix(" error")).round(3).to_string())
    check = md.confirm(line(), result, rows=[md.pick(result)], runs=30)
    print(check.message)
    md.write_report(result, "line.html")
