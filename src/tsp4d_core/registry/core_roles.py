"""The roles that the core itself calls, declared through the hook that any package uses."""

from tsp4d_core.interfaces import Objective, Solver
from tsp4d_core.model.rules import Rule
from tsp4d_core.registry.hooks import RegisterRole, hookimpl
from tsp4d_core.roles import Family, Metric, Reader, StopRule


@hookimpl
def register_roles(register: RegisterRole) -> None:
    register("objective", Objective, help="What a plan is worth.")
    register("rule", Rule, help="Which plans are allowed, and what they cost.", several=True)
    register("solver", Solver, help="What runs the search.")
    register("stop", StopRule, help="When a run ends.")
    register("metric", Metric, help="A number from a run, for a study.", in_team=False)
    register("family", Family, help="Generated instances, as NAME-20-s1.", in_team=False)
    register("reader", Reader, help="A file format.", in_team=False)
