# Beyond the paper: the derivative of the shift and the phase condition, without errors in time.
title: Burgers' equation, converged in time
problem:
  domain: {x: {start: 0, stop: 1, points: 200}}
  boundary: periodic
  time: {stop: 1, step: 0.005}
  derivatives: 6
  parameters: {mu: 0.002}
  equations: {u: "mu*dxx(u) - u*dx(u)"}
  initial: {u: "exp(-((x - 0.5)/0.1)**2)"}
models:
  shifted:
    method: shifted_pod
    paths: align
    vary:
      derivative: [exact, stencil]
      rank: [2, 4, 7, 10, 12, 14, 16]
  phases:
    method: shifted_pod
    ranks: [7]
    paths: align
    vary: {phase: [freeze, reduced_freeze]}
may_fail: [shifted, phases]  # the lowest ranks and reduced freezing are poor on purpose
