param torch_limit: real = 8.0
param shift_end: real = 30.0
var torch_time[robot]: real = 0.0

# A torch overheats, which the planner does not know.
property Torch:
    before weld(r, _, _):
        torch_time[r] += duration
        require torch_time[r] <= torch_limit, "{r} would weld for {torch_time[r]} minutes"

property Shift:
    before any:
        require time + duration <= shift_end, "it would end after the shift"

property Charge:
    for r in robot:
        always charge(r) >= 10

# A part that is held gets its weld soon.
property NoIdleHolding:
    for p in part:
        whenever steady(p) eventually welded(p) within 8
