# The examples and the suite at a size for CI.
suite:
  problems: [nagumo, kink, wave_packet]
overrides:
  advection_2d:
    problem: {domain: {x: {points: 48}, y: {points: 48}}}
    sampling: {latin_hypercube: 20, compare: 2}
  rotation:
    problem: {domain: {x: {points: 48}, y: {points: 48}}, time: {stop: 0.3}}
    models: {shifted: {vary: {rank: [3]}}}
  fire:
    problem: {domain: {x: {start: 375, stop: 625, points: 750}}, time: {stop: 600}}
  greedy:
    greedy: {max_runs: 3}
    sampling: {latin_hypercube: 10, compare: 3}
