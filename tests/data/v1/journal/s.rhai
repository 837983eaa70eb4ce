let environment = environment("command", #{ program: ["sh", "sim.sh"], actions: [0], contexts: [0, 1] });
print(experiment(#{ environment: environment, policies: ["so"], tau: |t| t, rounds: 3, runs: 2, initial_samples: 0 }).column("observation"));
