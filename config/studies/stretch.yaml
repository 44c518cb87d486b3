# A diffusing pulse is one shape that moves and widens, so one mode with two coordinates holds it.
title: Shift and stretch
problem:
  domain: {x: {start: 0, stop: 1, points: 200}}
  boundary: periodic
  time: {stop: 1, step: 0.005}
  derivatives: 6
  parameters: {c: 1, mu: 0.002}
  equations: {u: "mu*dxx(u) - c*dx(u)"}
  initial: {u: "exp(-((x - 0.5)/0.1)**2)"}
models:
  stretched: {method: shifted_pod, ranks: [1], transform: shift_stretch}
  shifted: {method: shifted_pod, vary: {rank: [1, 2]}}
