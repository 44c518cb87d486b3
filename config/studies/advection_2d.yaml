# Two dimensions: trained on one velocity, and tested on other directions and speeds.
title: Advection-diffusion in two dimensions
problem:
  domain: {x: {start: 0, stop: 1, points: 256}, y: {start: 0, stop: 1, points: 256}}
  boundary: periodic
  time: {stop: 1, step: 0.02}
  derivatives: 6
  parameters: {cx: 1, cy: 0.5, mu: 0.002}
  equations: {u: "mu*(dxx(u) + dyy(u)) - cx*dx(u) - cy*dy(u)"}
  initial: {u: "exp(-((x - 0.5)**2 + (y - 0.5)**2)/0.1**2)"}
simulation: {rtol: 1e-7}
training: {cx: 1, cy: 0.5}
models:
  shifted: {method: shifted_pod, ranks: [3]}
  pod: {method: pod, rank: 20}
sweep:
  cx: {start: -2, stop: 2}
  cy: {start: -2, stop: 2}
sampling: {latin_hypercube: 1000, compare: 6}
