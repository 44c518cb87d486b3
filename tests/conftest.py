import os

for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # the test workers fill the cores already
    os.environ.setdefault(name, "1")
