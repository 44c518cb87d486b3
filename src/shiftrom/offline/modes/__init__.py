"""Modes and amplitudes for known paths.

`fitting.Fitter` hands a `method.Task` to the first method that applies to it: `direct`, `fourier`,
`window` or `general`. A new method is a subclass of `method.Method` in a file of its own, and an entry in
`fitting.METHODS`. One that iterates states its least-squares problems as a `base.Fit`, and leaves the loop
to `alternation`.
"""
