from .frames import orthonormal as orthonormal  # HANDOVER
