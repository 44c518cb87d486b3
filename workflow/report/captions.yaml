claims: Each claim of the paper against this run. Where a claim covers many cases, the row shows the worst. A row that is only reported is not counted.
table_7_1: Table 7.1. Time points that adaptive integrators use for the wave equation, counting t = 0.
table_7_2: Table 7.2. Relative errors for Burgers' equation. The published offline errors of POD match the spectral norm.
figure_7_1: Figure 7.1. Advection-diffusion with two modes. A mode with a path of its own strays when its amplitude crosses zero.
figure_7_2: Figure 7.2. Models trained at c = 1 (dashed) and solved at other velocities. Our times are medians of five single calls from Python; the published ones are from another machine.
figure_7_3: Figure 7.3. Advection-diffusion with inflow at mesh width 0.00125, and the absolute error of four shifted modes.
figure_7_4: Figure 7.4. Error against rank for the inflow case, on four meshes.
figure_7_5: Figure 7.5. Time points used up to t for the wave equation, with their totals.
figure_7_6: Figure 7.6. Burgers' equation, and the absolute errors of three reduced models.
figure_7_7: Figure 7.7. The path of the seven shifted modes for Burgers' equation.
phase_conditions: The three phase conditions. A solve that is ill-posed stops and says so, here at t = 0 for the symmetric pulse.
error_bounds: Three rigorous bounds against the true error, for advection-diffusion with two shifted modes.
shift_derivative: Online error with the paper's stencil derivative of a shifted mode, and with the exact derivative of the shift.
models: The reduced models, or the best of each entry where there are many. A speed-up is against the full model at that model's error, and is left out above an error of 0.5.
summary: "At the top, the model to use beside the truth, for the point and the field where it errs most. Then the models' errors. At the bottom, the first field over time (in two dimensions, at the last time), that model's absolute error, and its paths."
frames: "A row for each frame of the model to use: its leading modes, and their amplitudes and the frame's path in the first training run."
animation: The first field over time, and the error of the model to use.
errors: Each model's errors, time and status at each point.
speed: The mean time of a solve in errors.csv, against that of the full model with the cheapest integrator and tolerance that are as accurate. Both use one thread.
prediction: "The fields at the first point asked for, the error of each run when it is left out, and the errors expected at the points."
predicted: The points that were asked for, with the error that the model expects at each.
leave_one_out: Each run's error when the others predict it. That of an outer run is an extrapolation, and so is larger.
fit: The parameters that explain the measurements best. A standard error reflects their noise, and leaves out the model's error.
calibration: The measurements beside the model at the best point, and the root mean square residual over the whole search.
fits: Shifted POD, and POD of the same total rank.
decomposition: The data with the paths that were found, each frame's part, what remains, and the error by rank.
by_rank: The relative error as the weakest modes are dropped with no new fit, and that of POD.
benchmark: Times and memory against their baselines.
error_against_time: The worst error over a sweep against the time of a solve, for the full model and each kind of reduced one.
suite: The error and the speed of each method on each problem of the suite, at new parameters.
