# Section 7.3 of the paper: Table 7.1 and Figure 7.5. The paper gives neither the initial value nor
# the rank of POD. The tolerances, and the longest step of a tenth of the interval, are MATLAB's.
title: Wave equation
problem:
  domain: {x: {start: 0, stop: 1, points: 200}}
  boundary: periodic
  time: {stop: 1, step: 0.005}
  derivatives: 6
  equations: {rho: "-dx(v)", v: "-dx(rho)"}
  initial: {rho: "exp(-((x - 0.5)/0.1)**2)", v: 0}
snapshots:
  exact:
    rho: "(exp(-((mod(x - t, 1) - 0.5)/0.1)**2) + exp(-((mod(x + t, 1) - 0.5)/0.1)**2))/2"
    v: "(exp(-((mod(x - t, 1) - 0.5)/0.1)**2) - exp(-((mod(x + t, 1) - 0.5)/0.1)**2))/2"
models:
  full: {method: full, rtol: 1e-3, atol: 1e-6, vary: {integrator: [rk45, rk23]}}
  pod:
    method: pod
    weights: uniform
    rank: 20
    rtol: 1e-3
    atol: 1e-6
    vary: {integrator: [rk45, rk23]}
  shifted:
    method: shifted_pod
    ranks: [1, 1]
    paths: [t, -t]
    interpolation: lagrange
    derivative: stencil
    regularisation: 0
    rtol: 1e-3
    atol: 1e-6
    vary: {integrator: [trapezoidal, rk45, rk23]}
sampling: {keep: steps}
may_fail: [pod]  # the paper shows how poor POD is here
