# A wildland fire (the model of Mandel and others, 2008): temperature T and fuel S. Two fronts have
# formed by t = 300, and the reduced models start there.
title: Wildland fire
problem:
  domain: {x: {start: 0, stop: 1000, points: 3000}}
  boundary: periodic
  time: {stop: 1400, step: 10}
  derivatives: 6
  parameters: {beta: 558.49}
  equations:
    T: "0.2136*dxx(T) + 187.93*(S*where(T > 0, exp(-beta/T), 0) - 4.8372e-5*T)"
    S: "-0.1625*S*where(T > 0, exp(-beta/T), 0)"
  initial: {T: "1200*exp(-(x - 500)**2/200)", S: 1}
simulation: {rtol: 1e-7}
training: {beta: [540, 560, 580]}
models:
  shifted:
    method: shifted_pod
    ranks: [3, 3, 2]
    transform: [shift, shift, identity]
    scale: {T: 1200, S: 1}
    start: 300
    rtol: 1e-4
    points: 48  # a frame; the default takes twice as many, for the same error
sweep: {beta: [550, 570]}
