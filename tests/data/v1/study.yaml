observations: ../trials.xlsx
sheet: trials
actions: { dose: { from: 1, to: 2, count: 3 } }
contexts: { kind: [a, b] }
reward: score
tau: 3
reference: [1, 3]
policy: { name: drbo, radius: 0.1 }
model: { kernel: matern32, noise_std: 0.1 }
distance: { name: tv }
seed: 2
minimize: true
