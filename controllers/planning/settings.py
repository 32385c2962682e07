"""The settings of the search policies. The defaults are the preset "tuned"."""

from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, ClassVar, Self

from vform_env.checks import number, one_of, switch, whole_number
from vform_env.model.flock_model import FlockModel
from vform_env.simulation.rules import MAX_BIRDS

MAX_PARTICLES = 10**7
MAX_HORIZON = 100


def _setting(tuned: Any, check: Any, paper: Any = ..., local: Any = ..., **limits: Any) -> Any:
    """A field, with its value in each preset and its check. It may be None if a preset is."""
    given = {"tuned": tuned, "paper": paper, "local": local}
    presets = {name: tuned if value is ... else value for name, value in given.items()}
    return field(default=tuned, metadata={"presets": presets, "check": partial(check, **limits)})


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """What every search policy has."""

    PRESETS: ClassVar[tuple[str, ...]] = ("tuned", "paper")

    particles_per_action: int | None = _setting(None, whole_number, paper=200, low=1)
    """Particles for each bird of the flock and step of the horizon (2β). None: see `swarm_size`."""
    particles: int | None = _setting(None, whole_number, local=32, low=1, high=MAX_PARTICLES)
    """The particles of every search, in place of that rule."""
    iterations: int = _setting(30, whole_number, paper=100, low=1, high=10**6)
    """The most iterations that a particle flies."""
    patience: int = _setting(4, whole_number, paper=10, low=1, high=10**6)
    """An island of particles stops after so many iterations without progress."""
    warm_start: bool = _setting(True, switch)
    """Seed each search with the rest of the previous plan."""
    cohesion: float = _setting(0.3, number, paper=0.0, low=0, high=1e3)
    """The weight of a long-range pull between separate groups."""
    slot_seeds: bool = _setting(True, switch, paper=False)
    """Seed each search with the way to the nearest V. This knows what a V looks like."""
    slot_pull: float = _setting(0.2, number, paper=0.0, low=0, high=1e3)
    """The weight of a pull to the slots of that V. This knows what a V looks like."""
    clearance: float = _setting(1.05, number, low=1, high=1e3)
    """How far apart a plan keeps the birds, in collision distances."""
    spot_crashes: bool = _setting(True, switch, paper=False, local=False)
    """Plan around a bird that was seen to ignore its action."""

    @classmethod
    def of(cls, preset: str, given: dict[str, Any]) -> Self:
        """A preset with some settings changed, all checked."""
        known = {each.name: each for each in fields(cls)}
        one_of("preset", preset, cls.PRESETS)
        values = {name: each.metadata["presets"][preset] for name, each in known.items()}
        for name, value in given.items():
            setting = known[one_of("setting", name, known)]
            optional = value is None and None in setting.metadata["presets"].values()
            values[name] = None if optional else setting.metadata["check"](name, value)
        return cls(**values)

    @property
    def longest_horizon(self) -> int:
        raise NotImplementedError

    def knows_the_v(self, model: FlockModel) -> bool:
        """False if the search is blind: it is told nothing of the shape that has a low cost."""
        return model.cost_function is None and bool(self.slot_seeds or self.slot_pull)

    def swarm_size(self, model: FlockModel, birds: int, horizon: int) -> int:
        """The particles of one search. A swarm that is pulled to the slots needs few."""
        guided = self.slot_pull and model.cost_function is None
        per_action = self.particles_per_action or (6 if guided else 40)
        return self.particles or per_action * birds * horizon


@dataclass(frozen=True, kw_only=True)
class PSOSettings(SearchSettings):
    horizon: int = _setting(3, whole_number, low=1, high=MAX_HORIZON)
    """The steps looked ahead (h)."""

    @property
    def longest_horizon(self) -> int:
        return self.horizon


@dataclass(frozen=True, kw_only=True)
class AMPCSettings(SearchSettings):
    max_horizon: int = _setting(3, whole_number, low=1, high=MAX_HORIZON)
    """The most steps looked ahead (h_max)."""

    @property
    def longest_horizon(self) -> int:
        return self.max_horizon


@dataclass(frozen=True, kw_only=True)
class DAMPCSettings(AMPCSettings):
    PRESETS = ("tuned", "paper", "local")

    min_neighborhood: int = _setting(3, whole_number, low=2, high=MAX_BIRDS)
    """The least k (k_min). The flock's size holds k there, which makes DAMPC central."""
    max_neighborhood: int | None = _setting(None, whole_number, local=7, low=2, high=MAX_BIRDS)
    """The greatest k (k_max); None for the whole flock. It overrules the other two."""
    initial_neighborhood: int | None = _setting(None, whole_number, local=3, low=2, high=MAX_BIRDS)
    """The first k; None for the greatest."""
    hold: bool = _setting(True, switch, paper=False, local=False)
    """Under global consensus, drop a plan that would take the flock off the goal."""
    shape_search: bool = _setting(True, switch, paper=False, local=False)
    """A blind flock that is stuck at k = B searches for a better shape, by J alone."""
    share_searches: bool = _setting(True, switch, paper=False)
    """Birds that face the same problem solve it once."""
    sensing_range: float = _setting(10.0, number, paper=0.0, local=0.0, low=0)
    """A subflock avoids the outsiders that are this near to one of its members."""
    ranking: str = _setting("objective", one_of, paper="cost", known=("objective", "cost"))
    """What the winner of a round has least of: the search's objective, or J alone."""
    consensus: str = _setting("global", one_of, local="local", known=("global", "local"))
    """Whether a round has one winner, or one among each set of overlapping proposals."""
    agreed_slots: bool = _setting(False, switch, local=True)
    """Under local consensus, birds agree hop by hop on the slots of one V, and are drawn to those."""
    message_loss: float = _setting(0.0, number, low=0, high=1)
    """Under local consensus, the probability that a message is lost."""
    attempts: int = _setting(12, whole_number, low=1, high=100)
    """Under local consensus, how often a message is sent until it is acknowledged."""
    max_rounds: int | None = _setting(None, whole_number, local=3, low=1, high=MAX_BIRDS)
    """Under local consensus, the most rounds in a step; None for one a bird."""
    threads: int = _setting(1, whole_number, low=1, high=256)
    """Threads for the searches of a round. The result does not depend on it."""

    def __post_init__(self) -> None:
        if self.message_loss and self.consensus != "local":
            raise ValueError("message_loss needs consensus='local': the global form loses nothing")
        if self.agreed_slots and self.consensus != "local":
            raise ValueError("agreed_slots, which preset='local' sets, needs consensus='local'")

    def searches_shapes(self, model: FlockModel) -> bool:
        return self.shape_search and model.cost_function is None and not self.knows_the_v(model)

    def largest_neighborhood(self, birds: int) -> int:
        return min(self.max_neighborhood or birds, birds)

    def first_neighborhood(self, birds: int) -> int:
        first = max(self.initial_neighborhood or birds, self.min_neighborhood)
        return min(first, self.largest_neighborhood(birds))


@dataclass(frozen=True, kw_only=True)
class ARESSettings(SearchSettings):
    max_horizon: int = _setting(5, whole_number, low=1, high=MAX_HORIZON)
    """The most steps looked ahead from one level to the next (h_max)."""
    clones: int = _setting(4, whole_number, paper=20, low=1, high=10**4)
    """The copies of the flock, each with its own swarm (n)."""
    levels: int = _setting(20, whole_number, low=1, high=10**4)
    """The most levels in one plan (m)."""

    @property
    def longest_horizon(self) -> int:
        return self.max_horizon
