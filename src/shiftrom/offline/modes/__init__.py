"""Modes and amplitudes for known paths.

`fitting.FrameFitter` is the way in, for given ranks or for a tolerance. It hands a `method.Task` to the first
of `fitting.METHODS` that applies:

    direct         one frame that a POD gives at once
    thresholding   any other shifted frames whose ranks are to be chosen
    fourier        given ranks, on a periodic grid without gaps
    window         a given rank of one shifted frame, on a bounded grid or with gaps
    general        anything else

The last three state their cost as a `least_squares.LeastSquares`, and leave the loop to `alternation`.
"""
