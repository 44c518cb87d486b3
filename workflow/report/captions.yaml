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
summary: The first field at the point nearest the defaults (in two dimensions, at the last time), the best shifted model's absolute error and paths, and every model's relative error. A third row sets the most accurate model beside the full one, at the point where it errs most.
animation: The first field over time, and the best shifted model's error.
prediction: "The fields at the sweep's first point, the error of each run when it is left out, and the errors expected at the sweep."
