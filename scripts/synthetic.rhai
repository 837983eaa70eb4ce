// The paper's synthetic study. Only one action meets tau under the actual distribution.

let results = experiment(#{
    environment: environment("synthetic"),
    policies: [
        policy("robos", #{ label: "RoBOS" }),
        policy("drbo", #{ radius_scale: 1.0 / 3.0, label: "DRBO ε/3" }),
        policy("drbo", #{ radius_scale: 1, label: "DRBO ε" }),
        policy("drbo", #{ radius_scale: 3, label: "DRBO 3ε" }),
        policy("wrbo", #{ label: "WRBO" }),
        policy("so", #{ label: "SO" }),
    ],
    tau: 0.6,
    model: #{ kernel: "rbf", lengthscale: [0.2, 5], mean: 0, signal_std: 1, noise_std: 0.02, beta: 2 },
    distance: #{ name: "mmd", kernel: "rbf", lengthscale: 5 },
    rounds: param("rounds", 200), runs: param("runs", 50), initial_samples: 3, seed: param("seed", 1),
});

print(results.summary());
results.save("synthetic.parquet");
print("Report: " + results.report("synthetic.html"));
