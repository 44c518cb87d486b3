"""The path finder. `finder` is its entry, and takes these steps:

    guess    `guesses` makes sets of paths from the `ridges` that pulses and fronts draw, and by `alignment`
    rank     `ranking` compares the sets by trial fits
    refine   `finder` improves the best for given ranks, and tidies what a fit has made of them

All steps work on the small copies that `coarsening` makes. A path is an array (snapshot, axis), and has no
columns for a frame at rest.
"""
