# Section 7.1 of the paper, with its numerics: Figure 7.1.
title: Advection-diffusion
problem:
  domain: {x: {start: 0, stop: 1, points: 200}}
  boundary: periodic
  time: {stop: 1, step: 0.005}
  derivatives: 6
  parameters: {c: 1, mu: 0.002}
  equations: {u: "mu*dxx(u) - c*dx(u)"}
  initial: {u: "exp(-((x - 0.5)/0.1)**2)"}
simulation: {integrator: trapezoidal}
models:
  shifted:
    method: shifted_pod
    ranks: [2]
    paths: [t]
    interpolation: lagrange
    derivative: stencil
    integrator: trapezoidal
    regularisation: 0
    vary: {path_per_mode: [false, true]}
  # Reduced freezing is ill-posed for this symmetric pulse, and its solve says so.
  phases:
    method: shifted_pod
    ranks: [2]
    paths: [t]
    integrator: trapezoidal
    vary: {phase: [residual, freeze, reduced_freeze]}
may_fail: [shifted, phases]  # a path for each mode strays, and reduced freezing stops
