"""Users' files: snapshots in `read`, inputs in `tables`, and `measurements`.

`listing` finds the files, and `formats` reduces each to `entries`. Several are joined as a `series` in
time, or as `runs` with their `parameters`. Then `labelling` gives the axes their meaning, with `guesses`
where the file leaves it open, and `resampling` makes the grid even. Each step tells what it did in `notes`.
"""
