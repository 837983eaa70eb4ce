let environment = environment("command", #{ program: ["sh", "sim.sh"], actions: bounds([[0, 1], [0, 1]]), contexts: [0, 1] });
let policies = [policy("robos", #{ exploration: "thompson" })];
print(experiment(#{ environment: environment, policies: policies, tau: 5, rounds: 8, runs: 1, initial_samples: 3 }).column("observation"));
