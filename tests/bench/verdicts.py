"""Measures the verdicts, and what is said beside them: `verdicts.py PROGRAM FOLDER [tuned|held] [RUNS]`.

FOLDER and most problems are those of intervals.py.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from intervals import Problem, held_out, measured, tuned_on
from peers import suggest

BATCH, MOST_TRIALS = 4, 100
# How far τ lies below the best action's truth, as a share of the way to a random action's.
LEVELS = {"easy": 0.5, "hard": 0.15, "impossible": -0.3}


@dataclass(frozen=True)
class Ending:
    state: str
    is_right: bool
    # The trials so far, over those from which on the adopted action met τ. The start adopts nothing yet.
    delay: float
    single_error: float


def problems(folder: Path, is_tuned: bool) -> list[Problem]:
    """Perera's tables shaped the rule for names. In their place come other tables' columns in new roles."""
    if is_tuned:
        return tuned_on(folder) + held_out(folder)[:3]

    def table(name: str, file: str, actions: list[str], contexts: list[str]) -> Problem:
        return measured(name, pd.read_csv(folder / file).dropna(subset=actions + contexts), actions, contexts, "yield")

    return [
        table("Ahneman, additives", "baybe_aryl_halide.csv", ["additive", "base"], ["ligand"]),
        table("Shields, by base", "baybe_direct_arylation.csv", ["Ligand", "Solvent"], ["Base"]),
        table("Nielsen, substrates", "deoxyf.csv", ["substrate_name", "fluoride_name"], ["base_name"]),
        table("Wang, partners", "aryl-scope-ligand.csv", ["electrophile_id", "nucleophile_id"], ["ligand_name"]),
        *held_out(folder)[3:],
    ]


def run_study(program: str, problem: Problem, level: float, seed: int) -> Ending:
    random, (best, average) = np.random.default_rng(seed), problem.extremes()
    tau = best - level * (best - average)
    study, header = problem.study() | {"tau": tau, "seed": seed}, [*problem.actions, *problem.contexts, "y"]
    rows: list[list[object]] = []
    good_since = np.nan
    while True:
        advice = suggest(program, study, header, rows, "--count", str(BATCH))
        state, adopted = advice["verdict"]["state"], advice["best"] and tuple(advice["best"]["action"].values())
        is_good = bool(adopted) and problem.truth(adopted) >= tau
        good_since = np.fmin(good_since, len(rows)) if is_good and state != "start" else np.nan
        if state in ("done", "out_of_reach") or len(rows) >= MOST_TRIALS:
            break
        rows += [problem.trial(tuple(trial["action"].values()), random) for trial in advice["batch"]]
    share = np.mean([problem.trial(adopted, random)[-1] >= tau for _ in range(1000)])
    error = abs((advice["best"]["single_chance"] or 0) - share)
    return Ending(state, is_good if state == "done" else level < 0, len(rows) / good_since, error)


def idle_share(program: str, problem: Problem, seed: int) -> float:
    """The importance of a further column that does nothing, on 50 random trials."""
    random = np.random.default_rng(seed)
    rows = [[round(random.random(), 1), *row] for row in problem.random_sheet(50, random)]
    wider = replace(problem, actions={"idle": {"from": 0, "to": 1, "step": 0.1}} | problem.actions)
    shares = wider.ask(program, wider.study(), rows)["importance"]["y"]
    return float(shares["idle"]) if shares else np.nan


def summary(name: str, endings: dict[str, list[Ending]], idle: list[float]) -> str:
    every = [ending for own in endings.values() for ending in own]

    def right(state: str) -> str:
        ended = [ending.is_right for ending in every if ending.state == state]
        return f"{sum(ended)} of {len(ended)}"

    # A study that never ends is later than any that does.
    delays = [own.delay if own.state == "done" and own.is_right else np.inf for own in endings["easy"]]
    error, small = np.median([ending.single_error for ending in every]), np.mean(np.array(idle) < 0.05)
    cells = [right("done"), right("out_of_reach"), f"{np.median(delays):.1f}", f"{error:.2f}", f"{small:.0%}"]
    return f"| {name} | {' | '.join(cells)} |"


if __name__ == "__main__":
    program, folder, which, runs = sys.argv[1], Path(sys.argv[2]), sys.argv[3:4], int((sys.argv[4:] or ["10"])[0])
    print("| Problem | Done, right | Out of reach, right | Delay | Single chance, error | Idle column |")
    all_endings: dict[str, list[Ending]] = {level: [] for level in LEVELS}
    all_idle: list[float] = []
    with ThreadPoolExecutor(2) as pool:
        for problem in problems(folder, which == ["tuned"]):
            endings = {
                name: list(pool.map(partial(run_study, program, problem, level), range(runs)))
                for name, level in LEVELS.items()
            }
            idle = list(pool.map(partial(idle_share, program, problem), range(2 * runs)))
            print(summary(problem.name, endings, idle), flush=True)
            all_endings = {name: all_endings[name] + endings[name] for name in LEVELS}
            all_idle += idle
    print(summary("All", all_endings, all_idle))
