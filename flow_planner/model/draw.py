"""How the power that is truly drawn differs from the model's."""

from typing import Any, NamedTuple


class Draw(NamedTuple):
    """The model's `idle` watts, the factor on those, and the factor on the rest of its power."""

    idle: float = 0.0
    idle_scale: float = 1.0
    thrust_scale: float = 1.0

    def joules(self, seconds: Any, modelled: Any) -> Any:
        """Return what is drawn in some seconds for which the model gives these joules. Both may be arrays."""
        return self.idle_scale * self.idle * seconds + self.thrust_scale * (modelled - self.idle * seconds)
