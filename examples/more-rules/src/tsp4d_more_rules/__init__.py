"""The entry point: what this package offers to tsp4d."""

from tsp4d_core import Register, hookimpl


@hookimpl
def register_components(register: Register) -> None:
    register("rule", "load", "tsp4d_more_rules.load:Load")
    register("objective", "longest-route", "tsp4d_more_rules.salesmen:LongestRoute")
    register("rule", "rush_hours", "tsp4d_more_rules.rush_hours:RushHours")
    register("reader", "tdtsptw", "tsp4d_more_rules.tdtsptw:TdtsptwReader")
