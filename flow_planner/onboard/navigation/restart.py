"""Taking up a voyage where the last process left it, and leaving it so that the next one can."""

from flow_planner.model import checks
from flow_planner.onboard.navigation.navigator import Navigator
from flow_planner.onboard.navigation.orders import OrderBook, Orders, Recalled
from flow_planner.onboard.navigation.promise import Promise
from flow_planner.onboard.navigation.status import Notice, Refusal
from flow_planner.onboard.navigation.stopwatch import Mark
from flow_planner.policy.tradeoff import BUDGETS


class Continuity:
    """Gives a new navigator the orders in its `state_file`, and keeps that file up to date.

    Where the orders cannot be taken up, the vehicle stays paused until it is enabled, and the file stays as it is.
    """

    def __init__(self, navigator: Navigator) -> None:
        self._navigator, self._own_goal = navigator, _ordered_goal(navigator)
        self._book = OrderBook(navigator.settings.state_file, navigator.scenario)
        self._resuming: Orders | None = None  # Until their goal has been solved.
        self._left_off: Mark | None = None  # Until the clock has been heard.
        self._pledged: Promise | None = None
        self._old_refusal: Refusal | None = None
        self._excuse, self._untrusted = "", self._orders()
        if (recalled := self._book.recall()) is not None:
            self._restore(recalled)
        if self._book.mistrust:
            self._pause(self._book.mistrust)
        self._follow_goal()

    @property
    def warnings(self) -> tuple[str, str]:
        """Why the vehicle was paused, and why the orders are not being saved; nothing for either if all is well."""
        return self._excuse, self._book.failure

    @property
    def goal(self) -> tuple[float, ...] | None:
        """The goal from before the restart, while that is being solved. It is in force all the same."""
        return self._resuming.goal if self._resuming else None

    def review(self, patience: float = 0.0) -> None:
        """Save what has changed, waiting so many seconds at most for the disk. Call it after the navigator's review."""
        navigator, promise = self._navigator, self._navigator.choice.promise
        self._follow_goal()
        if self._left_off is not None and navigator.stopwatch.now:
            if promise is not None and promise is self._pledged:
                promise.spend(navigator.stopwatch.since(self._left_off), 0.0)
            self._left_off = None
        self._excuse = "" if navigator.enabled else self._excuse
        if (orders := self._orders()) != self._untrusted or not self._excuse:
            self._book.keep(orders, promise.spent if promise else 0.0, self._left_off or navigator.stopwatch.mark())
            if patience:
                self._book.flush(patience)

    def _orders(self) -> Orders:
        navigator = self._navigator
        goal = _ordered_goal(navigator)
        arrived = navigator.arrived and (goal == self.goal or not navigator.is_solving)
        doubted = navigator.settings.stop_on_doubt and bool(navigator.predictor.monitor.warning)
        refusal = navigator.goals.refusal.warning if navigator.goals.refusal else ""
        return Orders(goal, navigator.enabled, navigator.choice.tradeoff, arrived, doubted, refusal)

    def _restore(self, recalled: Recalled) -> None:
        navigator, orders = self._navigator, recalled.orders
        navigator.enabled, navigator.arrived = navigator.enabled and orders.enabled, orders.arrived
        navigator.choice.order(orders.tradeoff, None, navigator.position, navigator.time)
        if orders.tradeoff.kind in BUDGETS:
            navigator.choice.pledge(orders.tradeoff, navigator.scenario, orders.tradeoff.value).spent = recalled.spent
        navigator.notices.append(Notice(f"Taking up the orders in {navigator.settings.state_file}"))
        navigator.go_to(orders.goal)
        navigator.reached = navigator.goals.solve if orders.arrived else None
        if orders.refusal and navigator.goals.refusal is None:
            navigator.goals.refusal = self._old_refusal = Refusal(None, orders.refusal, orders.refusal)
        self._resuming, self._left_off, self._pledged = orders, recalled.mark, navigator.choice.promise
        if orders.doubted and navigator.enabled:
            self._pause("the pose was in doubt before the restart")

    def _follow_goal(self) -> None:
        """See the old goal through its solve. The scenario's own is no longer one to fall back on."""
        navigator, orders = self._navigator, self._resuming
        if orders is None:
            return
        goal = _ordered_goal(navigator)
        if navigator.goals.refusal not in (None, self._old_refusal) and goal == self._own_goal != orders.goal:
            self._resuming, navigator.arrived = None, False
            self._pause(f"the goal {checks.show(orders.goal)} cannot be taken up again")
        elif not navigator.is_solving:
            self._resuming, navigator.arrived = None, orders.arrived and goal == orders.goal

    def _pause(self, cause: str) -> None:
        self._navigator.enabled, self._excuse = False, f"{cause}, so the node has paused"
        self._untrusted = self._orders()


def _ordered_goal(navigator: Navigator) -> tuple[float, ...]:
    return tuple(navigator.goals.ordered.position.tolist())
