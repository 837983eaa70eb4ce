// Plugins from shared libraries. Build them first, at the top of the checkout:
//     cc -shared -fPIC -I plugins/include plugins/examples/newsvendor.c -o scripts/libnewsvendor.so -lm
//     cargo build --release -p robos-example

load_plugin(param("c_plugin", "newsvendor"));
load_plugin(param("rust_plugin", "../target/release/robos_example"));

let parts = [];
for problem in [["newsvendor", 20], ["reactor", 0.55]] {
    parts.push(experiment(#{
        environment: environment(problem[0]),
        policies: [
            policy("robos"),
            policy("robos", #{ solver: "coordinate", label: "robos, plugin solver" }),
            policy("epsilon_greedy", #{ epsilon: 0.1 }),
        ],
        tau: problem[1],
        rounds: param("rounds", 50), runs: param("runs", 4), seed: param("seed", 1),
    }).with_column("problem", problem[0]));
}

let results = concat(parts);
print(results.summary());
results.save("custom_plugin.parquet");
print("Report: " + results.report("custom_plugin.html"));
