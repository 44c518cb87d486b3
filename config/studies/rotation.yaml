# An oblong blob goes once round the centre. A shift can follow it, but cannot turn it.
title: A rotating blob
problem:
  domain: {x: {start: -1, stop: 1, points: 96}, y: {start: -1, stop: 1, points: 96}}
  boundary: periodic
  time: {stop: 1, step: 0.02}
  derivatives: 8
  parameters: {omega: 6.283185307179586, mu: 0.0002}
  equations: {u: "omega*(y*dx(u) - x*dy(u)) + mu*(dxx(u) + dyy(u))"}
  initial: {u: "exp(-((x - 0.35)/0.2)**2 - (y/0.08)**2)"}
simulation: {rtol: 1e-7}
models:
  rotated: {method: shifted_pod, transform: rotation, centre: [0, 0], rank: 1, rtol: 1e-5}
  shifted: {method: shifted_pod, rtol: 1e-5, vary: {rank: [1, 6, 12]}}
