# Section 7.2 of the paper, with its numerics, on one of its four meshes: Figures 7.3 and 7.4.
title: Advection-diffusion with inflow, mesh width 0.00125
problem:
  domain: {x: {start: 0, stop: 1, points: 801}}
  boundary: {u: {left: {value: "0.5*exp(-((t - 0.2)/0.03)**2)"}, right: {slope: 0}}}
  time: {stop: 1.5, step: 0.00125}
  derivatives: 2
  parameters: {c: 1, mu: 0.001}
  equations: {u: "mu*dxx(u) - c*dx(u)"}
  initial: {u: "0.5*exp(-((x - 0.5)/0.02)**2)"}
simulation: {integrator: trapezoidal}
models:
  shifted:
    method: shifted_pod
    paths: [t]
    interpolation: lagrange
    derivative: stencil
    integrator: trapezoidal
    regularisation: 0
    vary: {rank: [1, 2, 3, 4, 5]}
  pod:
    method: pod
    weights: uniform
    integrator: trapezoidal
    vary: {rank: [
      1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18,
      19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35]}
may_fail: true  # the paper shows the errors of low ranks and coarse meshes
