"""For solvers: all rules that have kernels, applied one leg at a time in compiled code.

```python
stepper = terms.stepper(instance)  # one for each thread
state = np.empty(stepper.width)

# In a kernel:
begin(stepper, state, stay)  # at home
advance(stepper, state, tail, head, option, stay)  # for each leg, also the one back home
finish(stepper, state, last_city)
state[COST], state[VIOLATION], state[CLOCK]
```

A state is a plain row of floats, so a solver may keep one for each position of a plan and go on
from a copy. It must then set `stepper.visited` to the cities up to that position.
"""

from tsp4d_core.stepper.arrays import CLOCK, COST, MEMORY, POSITION, VEHICLE, VIOLATION, Stepper
from tsp4d_core.stepper.steps import advance, begin, finish, join, leg_of, time_leg, time_stay

__all__ = [
    "CLOCK",
    "COST",
    "MEMORY",
    "POSITION",
    "VEHICLE",
    "VIOLATION",
    "Stepper",
    "advance",
    "begin",
    "finish",
    "join",
    "leg_of",
    "time_leg",
    "time_stay",
]
