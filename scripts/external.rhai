// A Python program as the simulator. It gives no noise-free reward, so there are no regrets.

let results = experiment(#{
    environment: environment("command", #{
        program: ["python3", "sim.py"],
        actions: linspace(0, 1, 11), action_names: ["heat"],
        contexts: linspace(0, 1, 11), context_names: ["impurity"],
        reference: normal(0.1, 0.1),
        actual: normal(0.4, 0.2),
        timeout: 60,
    }),
    policies: [policy("robos"), policy("so")],
    tau: 0.55,
    rounds: param("rounds", 60), runs: param("runs", 5), seed: param("seed", 1),
});

print(results.summary());
results.save("external.parquet");
print("Report: " + results.report("external.html"));
