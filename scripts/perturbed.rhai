// StableOpt's polynomial, where an attacker moves each action to the worst point within 0.5 of it.

let grid = #{ count: 34, radius: 1.0 };
let polynomial = environment("polynomial", grid);
let points = polynomial.contexts;
let ball = |radius| points.filter(|offset| hypot(offset[0], offset[1]) <= radius);
let budget = ball.call(0.5);
let attack = |x| {
    let worst = budget[argmin(budget.map(|offset| polynomial.reward(x, offset)))];
    points.map(|offset| if offset == worst { 1 } else { 0 })
};

let policies = [policy("robos", #{ label: "RoBOS" }), policy("critical_radius", #{ label: "Critical radius" })];
for radius in [0.15, 0.5, 1.0] {
    policies.push(policy("wrbo", #{ contexts: ball.call(radius), label: `StableOpt ${radius}` }));
}
let results = experiment(#{
    environment: environment("polynomial", grid + #{ actual: attack }),
    policies: policies,
    tau: param("tau", -6.0),
    model: #{ kernel: "rbf", lengthscale: 0.6, mean: -20, signal_std: 20, noise_std: 0.1, beta: 2 },
    distance: "wasserstein",
    rounds: param("rounds", 100), runs: param("runs", 10), initial_samples: 10, seed: param("seed", 1),
});
print(results.summary());
results.save("perturbed.parquet");
print("Report: " + results.report("perturbed.html"));
