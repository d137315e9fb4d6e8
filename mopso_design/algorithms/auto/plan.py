"""What ``auto`` derives from its settings, the budget and the problem."""

from typing import NamedTuple


class Plan(NamedTuple):
    """The sizes that a search works with, and which parts take part in it.

    Attributes:
        is_local: Whether the local search takes part.
        may_difference: Whether it may take finite differences.
        largest_batch: A batch of differences may be this large.
        swarm_odds: The swarm's least number of runs for each of the local search's.
    """

    swarm_size: int
    first_sample: int
    batch_size: int
    screens: bool
    is_local: bool = False
    may_difference: bool = False
    largest_batch: int = 1
    swarm_odds: float = 0.0
