let environment = environment("command", #{ program: ["sh", "sim.sh"], actions: [0.001, 0.01, 0.1, 1, 10], contexts: [0, 1] });
let policies = [policy("robos", #{ exploration: "thompson" })];
print(experiment(#{ environment: environment, policies: policies, tau: 5, rounds: 8, runs: 1, initial_samples: 3 }).column("observation"));
