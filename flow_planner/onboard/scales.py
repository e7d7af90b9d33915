"""What counts as near and as soon for one vehicle, whether it is in a tank or an ocean."""

from flow_planner.model.scenario import Scenario
from flow_planner.numerics.scheme.problem import safe_hold

# A hull is taken to respond within this many seconds, or in the time that it needs to run this many radii.
SLOWEST_RESPONSE = 5.0
RADII_TO_RESPOND = 10.0
# A sound vehicle may miss by these shares of its own way and of the flow's, and this share of its top speed.
WAY_ERROR, FLOW_ERROR, UNFORECAST = 0.3, 0.5, 0.05


class Scales:
    """`tolerance` is the least error in position that matters, and `lag` the slowest that the hull may respond.

    A navigator's checks share one, which follows the file in use. So read it when needed, and keep nothing from it.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.turn_radius = 0.0  # The hull's tightest turn; 0 if it turns while stopped.
        self.follow(scenario)

    def follow(self, scenario: Scenario) -> None:
        """Measure by this scenario from now on."""
        hull, goal, speed = scenario.vehicle.radius, scenario.goal.radius, scenario.vehicle.top_speed(scenario.dims)
        self.scenario, self.top_speed = scenario, speed
        self.tolerance = min(max(scenario.solver.margin, 2 * hull) or goal, goal)
        self.lag = max(SLOWEST_RESPONSE, RADII_TO_RESPOND * hull / speed)

    @property
    def check_period(self) -> float:
        """The seconds between two checks that are too slow for every command."""
        return self.lag / 5

    @property
    def swing(self) -> float:
        """How many metres from its station the vehicle may have to go, in order to turn back."""
        return 4 * self.turn_radius

    @property
    def run(self) -> float:
        """A distance over which neither lag nor noise can hide where the vehicle is going."""
        return max(8 * self.tolerance, 2 * self.lag * self.top_speed)


def hold_warning(scenario: Scenario, rate: float) -> str:
    """Return what to say if commands at this rate are held for longer than the margin allows, and otherwise ""."""
    margin, safe = scenario.solver.margin, safe_hold(scenario)
    needed = scenario.vehicle.top_speed(scenario.dims) * (1 / rate - safe)
    if needed <= margin or not (scenario.obstacles or scenario.dims == 3):
        return ""
    return (
        f"Each command is held for {1 / rate:.3g} s, in which the vehicle could cross its margin of {margin:g} m. "
        f"Set solver.margin to {1.01 * needed:.3g} m, or rate to {1.01 / safe:.3g} Hz"
    )
