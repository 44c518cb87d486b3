from .method import polynomials as polynomials  # HANDOVER
