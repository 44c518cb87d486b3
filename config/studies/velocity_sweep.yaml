# Section 7.1 of the paper: Figure 7.2. Training and comparison use solutions converged in time.
title: Advection-diffusion at other velocities
problem:
  domain: {x: {start: 0, stop: 1, points: 200}}
  boundary: periodic
  time: {stop: 1, step: 0.005}
  derivatives: 6
  parameters: {c: 1, mu: 0.002}
  equations: {u: "mu*dxx(u) - c*dx(u)"}
  initial: {u: "exp(-((x - 0.5)/0.1)**2)"}
models:
  full: {method: full, integrator: rk45, rtol: 1e-6}
  shifted:
    method: shifted_pod
    ranks: [2]
    paths: [t]
    interpolation: lagrange
    derivative: stencil
    integrator: rk45
    regularisation: 0
  pod: {method: pod, weights: uniform, integrator: rk45, bound: false, vary: {rank: [3, 11]}}
  # The project's defaults, with a richer model for the two-level bound.
  bounded: {method: shifted_pod, ranks: [2], paths: [t], richer: [6]}
sweep:
  c: {start: -5, stop: 5, count: 51}
sampling: {timed: true}
may_fail: [pod]  # the paper shows how poor POD is here
