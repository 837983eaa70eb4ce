// How the average reward depends on RoBOS's threshold and on DRBO's radius, on the synthetic problem.

let study = #{
    environment: environment("synthetic"),
    model: #{ kernel: "rbf", lengthscale: [0.2, 5], mean: 0, signal_std: 1, noise_std: 0.02 },
    distance: #{ kernel: "rbf", lengthscale: 5 },
    rounds: param("rounds", 200), runs: param("runs", 10), initial_samples: 3, seed: param("seed", 1),
};

let by_tau = [];
for tau in linspace(0.1, 1, 10) {
    by_tau.push(experiment(study + #{ policies: [policy("robos")], tau: tau }).with_column("threshold", tau));
}
let by_radius = [];
for scale in geomspace(0.1, 10, 11) {
    let policies = [policy("drbo", #{ radius_scale: scale })];
    by_radius.push(experiment(study + #{ policies: policies, tau: 0.6 }).with_column("radius_scale", scale));
}
concat(by_tau).plot("expected_reward", "sensitivity_tau.svg");
concat(by_radius).plot("expected_reward", "sensitivity_radius.svg");

let results = concat(by_tau + by_radius);
print(results.summarise("expected_reward"));
results.save("sensitivity.parquet");
print("Report: " + results.report("sensitivity.html"));
