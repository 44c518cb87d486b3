"""PDEBench's ensembles: arrays (sample, time, x[, y]) beside `t-coordinate`, `x-coordinate` and so on."""

from ..entries import FIELD, SAMPLE, SOLUTION, TIME, Entry


def labelled(entries: list[Entry]) -> list[Entry]:
    """The entries with their axes named, if they have this layout, and else unchanged."""
    by_name = {entry.name: entry for entry in entries}
    clock = by_name.get("t-coordinate")
    space = {axis: by_name[f"{axis}-coordinate"] for axis in "xyz" if f"{axis}-coordinate" in by_name}
    space = {axis: line for axis, line in space.items() if len(line.lengths) == 1}
    if clock is None or len(clock.lengths) != 1 or not space:
        return entries
    grid = tuple(line.lengths[0] for line in space.values())
    dims = (SAMPLE, TIME, *space, FIELD)
    fields = [
        entry._replace(dims=dims[: len(entry.shape)], attrs={SOLUTION: True})
        for entry in entries
        if entry.shape[2 : 2 + len(grid)] == grid
        and len(entry.shape) <= len(dims)
        and clock.lengths[0] - entry.shape[1] in (0, 1)  # the published files list one time too many
    ]
    if not fields:
        return entries
    times = Entry.coordinate(TIME, clock.load()[: fields[0].shape[1]])
    return [times, *(Entry.coordinate(axis, line.load()) for axis, line in space.items()), *fields]
