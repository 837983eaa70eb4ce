// Every policy on every built-in problem, at no, small and large shift. Models fit themselves.

let policies = [
    policy("robos"),
    policy("robos", #{ distance: "tv", label: "robos tv" }),
    policy("robos", #{ distance: "wasserstein", label: "robos wasserstein" }),
    policy("robos", #{ exploration: "thompson", label: "robos thompson" }),
    policy("drbo", #{ radius: 0.3, label: "drbo 0.3" }),
    policy("drbo", #{ radius_scale: 1, label: "drbo ε" }),
    policy("wrbo"), policy("so"), policy("satisficing"), policy("cvar"), policy("random"),
];

// From none to large, the actual distribution moves away from the reference and widens.
fn shifted(mean, std, move, size) {
    #{ reference: normal(mean, std), actual: normal(mean + move * size, std * (1 + 2 * size)) }
}
let problems = [
    ["synthetic", 0.6, |size| shifted(2, 1, -4, size)],
    ["insulin", -10, |size| #{ misjudgement: 12 * size, actual_std: 1.5 * (1 + 2 * size) }],
    ["gp_sample", fraction_of_optimum(0.7), |size| shifted(0.5, 0.1, -0.2, size)],
    ["branin", -10, |size| shifted(3, 1.5, 4, size)],
    ["hartmann6", 2, |size| shifted(0.65, 0.1, -0.2, size)],
];

let parts = [];
for problem in problems {
    for size in [["none", 0], ["small", 0.3], ["large", 1]] {
        parts.push(experiment(#{
            environment: environment(problem[0], problem[2].call(size[1])),
            policies: policies,
            tau: problem[1],
            rounds: param("rounds", 100), runs: param("runs", 20), initial_samples: 10, seed: param("seed", 1),
        }).with_column("problem", problem[0]).with_column("shift_size", size[0]));
    }
}

let results = concat(parts);
print(results.summary());
results.save("tournament.parquet");
print("Report: " + results.report("tournament.html"));
