# For Snakemake's --software-deployment-method conda, or for `conda env create`. It installs the same
# pins as envs/run. Jobs import shiftrom from the environment that runs Snakemake.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.txt
