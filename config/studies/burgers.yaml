# Section 7.4 of the paper, with its numerics: Table 7.2, Figures 7.6 and 7.7.
title: Burgers' equation
problem:
  domain: {x: {start: 0, stop: 1, points: 200}}
  boundary: periodic
  time: {stop: 1, step: 0.005}
  derivatives: 6
  parameters: {mu: 0.002}
  equations: {u: "mu*dxx(u) - u*dx(u)"}
  initial: {u: "exp(-((x - 0.5)/0.1)**2)"}
simulation: {integrator: trapezoidal}
models:
  shifted:
    method: shifted_pod
    ranks: [7]
    paths: align  # the paper does not give its path
    interpolation: lagrange
    derivative: stencil
    integrator: trapezoidal
    regularisation: 0
  pod: {method: pod, weights: uniform, integrator: trapezoidal, vary: {rank: [7, 32]}}
may_fail: [pod]  # the paper shows how poor POD is here
