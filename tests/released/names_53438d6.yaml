# The names that the second release (commit 53438d6) added.
keys:
  config: >
    suite suite.problems suite.methods suite.methods=auto suite.methods=shifted_pod suite.methods=pod
    suite.methods=interpolated suite.methods=plain suite.seconds suite.trust fork
  study: >
    problem.boundary.*.left=periodic problem.boundary.*.right=periodic problem.boundary.*.bottom
    problem.boundary.*.bottom.value problem.boundary.*.bottom.slope problem.boundary.*.bottom=open
    problem.boundary.*.bottom=periodic problem.boundary.*.top problem.boundary.*.top.value
    problem.boundary.*.top.slope problem.boundary.*.top=open problem.boundary.*.top=periodic problem.closures
    problem.closures=by_parts problem.closures=one_sided problem.define problem.inputs problem.inputs.*.time
    problem.inputs.*.x problem.inputs.*.y problem.inputs.*.value problem.inputs.*.file
    problem.inputs.*.variable problem.inputs.*.along problem.inputs.*.along=time problem.inputs.*.along=x
    problem.inputs.*.along=y snapshots.parameters snapshots.points snapshots.axes grid_error grid_error=auto
    grid_error=finer grid_error=coarser grid_error=none models.*.phase=guided models.*.residuals
    models.*.residuals=all models.*.residuals=few models.*.evaluator=comoving models.*.evaluator=grid
    models.*.robust models.*.seconds models.*.method=auto models.*.method=interpolated models.*.accuracy
    speed_up calibration calibration.file calibration.sensors calibration.sensors.*.x calibration.sensors.*.y
    calibration.sensors.*.field calibration.model calibration.ranges calibration.noise calibration.points
flags:
  shiftrom: >
    run paper decompose predict init
  shiftrom run: >
    --verbose
  shiftrom paper: >
    --verbose
  shiftrom decompose: >
    --points --parameters --axes --seconds --robust
  shiftrom predict: >
    -h --help --variable --time-axis --points --parameters --axes --periodic --no-periodic --at --accuracy
    --seconds --quiet -o --output
  shiftrom init: >
    --example
# The targets and files are those of the shipped studies, and of these.
studies:
  built:
    problem:
      domain: {x: {stop: 1, points: 16}}
      boundary: periodic
      time: {stop: 1, step: 0.25}
      parameters: {c: 1}
      equations: {u: "-c*dx(u)"}
      initial: {u: "sin(2*pi*x)"}
    models: {best: {accuracy: 0.01}}
    sweep: {c: [0.5, 1.5]}
    calibration: {file: sensor.csv}
  predicted:
    snapshots: {file: runs.nc}
    sweep: {c: [1.1]}
  left_out:
    snapshots: {file: runs.nc}
    models: {between: {method: interpolated}}
targets: suite
rules: >
  build calibrate calibration_figure full_run leave_one_out predict read_snapshots speed_up suite suite_row
  suite_truth
files: >
  benchmark/suite.csv benchmark/sweeps.csv benchmark/suite/pipe/truth.nc benchmark/suite/pipe/auto.json
  wave/frames.png wave/speed.csv wave/speed.nc built/built/best.nc built/design/0.nc built/calibration.nc
  built/calibration.csv built/calibration.png predicted/predicted/interpolated/prediction.nc
  predicted/predicted/interpolated/prediction.csv predicted/predicted/interpolated/prediction.png
  predicted/predicted/interpolated/leave_one_out.csv left_out/predicted/between/leave_one_out.csv
  left_out/predicted/between/prediction.png
