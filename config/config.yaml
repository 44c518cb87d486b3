# The default configuration: the studies of the paper. See README.md beside this file.
output: results
studies:
  - config/studies/advection_diffusion.yaml
  - config/studies/velocity_sweep.yaml
  - config/studies/inflow_200.yaml
  - config/studies/inflow_400.yaml
  - config/studies/inflow_800.yaml
  - config/studies/inflow_1600.yaml
  - config/studies/wave.yaml
  - config/studies/burgers.yaml
  - config/studies/burgers_converged.yaml
