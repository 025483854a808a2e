"""Speeds that change with the hour, after Ichoua, Gendreau and Potvin (2003)."""

import numpy as np
from tsp4d_core import FloatArray, InputError, Instance
from tsp4d_core.rules import Rule

PREFIX = "speed_from_"
# When each period starts; by leg and period, the share of the top speed; and the legs' times.
Tables = tuple[FloatArray, FloatArray, FloatArray]


class RushHours(Rule):
    """From the time T on, a leg is driven at the share `speed_from_T` of its top speed.

    The leg's `time` is that at top speed. The speed changes on the way, so nobody overtakes.
    """

    columns = (f"{PREFIX}0",)

    def tables(self, instance: Instance) -> Tables:
        names = [name for name in instance.leg_attributes if name.startswith(PREFIX)]
        starts = {float(name.removeprefix(PREFIX)): name for name in names}
        shares = [instance.require_leg_array(starts[start]) for start in sorted(starts)]
        for start, share in zip(sorted(starts), shares, strict=True):
            instance.refuse_legs(starts[start], (share <= 0) | (share > 1), "must be in (0, 1]")
        if instance.time is None:
            raise InputError("rush hours need the legs' times at top speed")
        shape = instance.size, instance.size, instance.option_count
        by_leg = np.stack(shares, axis=-1).reshape(*shape, -1)
        return np.array([*sorted(starts), np.inf]), by_leg, instance.time.reshape(shape)

    @staticmethod
    def delay_leg(
        tables: Tables, tail: int, head: int, option: int, leaves: float, arrival: float
    ) -> tuple[float, float]:
        starts, shares, times = tables
        clock, left = leaves, times[tail, head, option]
        period = np.searchsorted(starts, clock, side="right") - 1
        while left > (starts[period + 1] - clock) * shares[tail, head, option, period]:
            left -= (starts[period + 1] - clock) * shares[tail, head, option, period]
            period += 1
            clock = starts[period]
        return leaves, clock + left / shares[tail, head, option, period]
