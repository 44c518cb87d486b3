# Training over parameters, one of which enters the initial value. The expected error picks the runs.
title: Greedy training for Burgers' equation
problem:
  domain: {x: {start: 0, stop: 1, points: 200}}
  boundary: periodic
  time: {stop: 1, step: 0.01}
  derivatives: 6
  parameters: {mu: 0.004, width: 0.1}
  equations: {u: "mu*dxx(u) - u*dx(u)"}
  initial: {u: "exp(-((x - 0.5)/width)**2)"}
greedy: {model: shifted, tolerance: 1e-2, max_runs: 8}
models:
  shifted: {method: shifted_pod, ranks: [18], paths: align, outputs: {mass: integral}}
sweep:
  mu: {start: 0.003, stop: 0.01}
  width: {start: 0.07, stop: 0.13}
sampling: {latin_hypercube: 60, compare: 20}
