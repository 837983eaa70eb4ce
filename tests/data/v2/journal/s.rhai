let halves = policy("function", #{ choose: |view| #{ action: 0, log: #{ half: view.round / 2.0 } } });
print(experiment(#{ environment: "synthetic", policies: [halves], tau: 0.6, rounds: 2, runs: 2 }).column("log_half"));
