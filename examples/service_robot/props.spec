sensor battery(r: robot): real
param reserve: real = 20.0
param door_steps: int = 4

# The way home is always allowed.
property Battery:
    before move(r, _, to):
        require to == kitchen or battery(r) > reserve, "{r} is down to {battery(r)}%"
        warn to == kitchen or battery(r) > 2 * reserve, "{r} is running low"

property Hygiene:
    for r in robot:
        never any(robot_in(r, x) and isolation(x) for x in room) until disinfected(r)

property Doors:
    for x in room:
        whenever door_open(x) eventually sealed(x) within door_steps, "{x} was left open"

property Home:
    finally all(robot_in(r, kitchen) for r in robot)
