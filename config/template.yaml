# A shiftrom study. Run it with:  shiftrom run study.yaml -o results
# The file's name, without .yaml, names the study. Every key is in the manual's page on study files.
title: Burgers' equation

problem:
  domain: {x: {start: 0, stop: 1, points: 200}}  # add y for two dimensions
  boundary: periodic  # or {u: {left: {value: "sin(t)"}, right: {slope: 0}}}
  time: {stop: 1, step: 0.005}  # `step` spaces the snapshots
  derivatives: 6  # the order of the stencils (2, 4, 6 or 8), or spectral
  parameters: {mu: 0.002}  # the defaults, at which models with ranks are trained
  equations: {u: "mu*dxx(u) - u*dx(u)"}  # the time derivative of each field
  initial: {u: "exp(-((x - 0.5)/0.1)**2)"}

# To train on your own data, name its file, relative to this one. It then gives the domain, the
# times and the initial value, so leave those out above.
# snapshots: {file: run.mat}

models:
  shifted: {method: shifted_pod, accuracy: 3e-3}  # chooses its own runs, frames and ranks for the sweep
  pod: {method: pod, accuracy: 3e-3}  # the baseline: modes that stay at rest
  # by_hand: {method: shifted_pod, ranks: [7]}  # quicker to make, but trained at the defaults alone

# Each model is solved at these points, and compared there with the full model.
sweep:
  mu: {start: 0.002, stop: 0.004, count: 11}  # or a list

# To find parameters from measurements, name a table with the columns time, x and u.
# calibration: {file: sensors.csv}
