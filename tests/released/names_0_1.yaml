# The names that release 0.1.0 accepted.
keys:
  config: >
    studies output overrides
  study: >
    title problem problem.domain problem.domain.*.start problem.domain.*.stop problem.domain.*.points
    problem.boundary problem.boundary=periodic problem.boundary.*.left problem.boundary.*.left.value
    problem.boundary.*.left.slope problem.boundary.*.left=open problem.boundary.*.right
    problem.boundary.*.right.value problem.boundary.*.right.slope problem.boundary.*.right=open problem.time
    problem.time.start problem.time.stop problem.time.step problem.derivatives problem.derivatives=2
    problem.derivatives=4 problem.derivatives=6 problem.derivatives=8 problem.derivatives=spectral
    problem.parameters problem.equations problem.initial snapshots snapshots.file snapshots.variable
    snapshots.time_axis snapshots.periodic snapshots.exact simulation simulation.integrator
    simulation.integrator=auto simulation.integrator=trapezoidal simulation.integrator=rk23
    simulation.integrator=rk45 simulation.integrator=dop853 simulation.integrator=stiff simulation.rtol
    simulation.atol simulation.max_step simulation.max_steps training training.*.start training.*.stop
    training.*.count greedy greedy.model greedy.tolerance greedy.max_runs models models.*.phase
    models.*.phase=residual models.*.phase=freeze models.*.phase=reduced_freeze models.*.regularisation
    models.*.integrator models.*.integrator=auto models.*.integrator=trapezoidal models.*.integrator=rk23
    models.*.integrator=rk45 models.*.integrator=stiff models.*.rtol models.*.atol models.*.max_step
    models.*.max_steps models.*.bound models.*.evaluator models.*.evaluator=auto models.*.evaluator=tensors
    models.*.evaluator=tables models.*.evaluator=sampled models.*.evaluator=plain models.*.derivative
    models.*.derivative=exact models.*.derivative=stencil models.*.outputs models.*.outputs.*.field
    models.*.outputs.*.point models.*.outputs.*.weight models.*.outputs.*=integral models.*.start
    models.*.points models.*.ranks models.*.tolerance models.*.transform models.*.transform=shift
    models.*.transform=identity models.*.transform=shift_stretch models.*.transform=rotation models.*.centre
    models.*.interpolation models.*.interpolation=exact models.*.interpolation=lagrange models.*.refine
    models.*.penalty models.*.scale models.*.scale=norm models.*.method models.*.method=pod
    models.*.method=shifted_pod models.*.rank models.*.paths models.*.paths=align models.*.path_per_mode
    models.*.weights models.*.weights=l2 models.*.weights=uniform models.*.richer models.*.vary
    models.*.integrator=dop853 models.*.method=full sweep sweep.*.start sweep.*.stop sweep.*.count sampling
    sampling.latin_hypercube sampling.seed sampling.compare sampling.chunk sampling.keep sampling.keep=all
    sampling.keep=final sampling.keep=outputs sampling.keep=steps sampling.timed
flags:
  shiftrom: >
    -h --version --help
  shiftrom run: >
    -h -c -o --help --cores --output
  shiftrom paper: >
    -h -c -o --help --cores --output
  shiftrom decompose: >
    -h --tolerance --ranks --variable --time-axis --periodic --no-periodic --scale --transform --quiet -o
    --help --output shift shift_stretch rotation
  shiftrom init: >
    -h --help
targets: all report examples benchmark measure benchmark_figure claims
rules: >
  benchmark measure benchmark_figure simulate train_greedily simulate_sweep pod shifted_pod reduce solve
  solve_full paper_figure claims errors summary animation report study_report examples
files: >
  report.html examples.html benchmark/benchmark.csv benchmark/benchmark.png benchmark/benchmark.pdf
  wave/report.html advection_2d/animation.gif paper/claims.csv paper/error_bounds.pdf paper/error_bounds.png
  paper/figure_7_1.pdf paper/figure_7_1.png paper/figure_7_2.pdf paper/figure_7_2.png paper/figure_7_3.pdf
  paper/figure_7_3.png paper/figure_7_4.pdf paper/figure_7_4.png paper/figure_7_5.pdf paper/figure_7_5.png
  paper/figure_7_6.pdf paper/figure_7_6.png paper/figure_7_7.pdf paper/figure_7_7.png
  paper/phase_conditions.pdf paper/phase_conditions.png paper/shift_derivative.pdf paper/shift_derivative.png
  paper/table_7_1.csv paper/table_7_2.csv wave/errors.csv wave/errors.nc wave/full/full/training.nc
  wave/pod/pod.nc wave/problem.nc wave/reduced/pod.nc wave/reduced/shifted.nc wave/runs/pod/training.nc
  wave/runs/shifted/training.nc wave/shifted_pod/shifted.nc wave/snapshots.nc wave/summary.png
  velocity_sweep/truth/0.nc advection_2d/errors.csv advection_diffusion/errors.csv burgers/errors.csv
  burgers_converged/errors.csv fire/errors.csv greedy/errors.csv inflow_1600/errors.csv inflow_200/errors.csv
  inflow_400/errors.csv inflow_800/errors.csv rotation/errors.csv stretch/errors.csv velocity_sweep/errors.csv
