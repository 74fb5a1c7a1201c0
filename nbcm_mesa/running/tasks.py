"""All that is ever compiled: runs of ticks, and the measure of discord. Python runs it as well."""

from nbcm_mesa.runtime.array_agent import peer_at
from nbcm_mesa.runtime.world import World

TICKS, DISCORD = range(2)
MEETINGS, BOOKKEEPING = 1, 2  # the parts of a tick


def perform(world: World, task: int, first: int, second: int) -> int:
    if task == TICKS:
        run_ticks(world, first, second)
        return 0
    return count_discord(world, first)


def run_ticks(world: World, ticks: int, parts: int) -> None:
    engine, model = world.engine, world.model
    for _ in range(ticks):
        if parts & BOOKKEEPING:
            engine.begin_tick()
        if parts & MEETINGS:
            model.scheduler.step()
        if parts & BOOKKEEPING:
            engine.finish_tick()
        if engine.has_converged or not model.running or needs_a_break():
            break


def needs_a_break() -> bool:
    """Compiled code does when its lists have to be tidied up."""
    return False


def count_discord(world: World, edges: int) -> int:
    """Of the first so many edges. Each verdict also goes into `verdicts`, if that has room."""
    ends, verdicts, count = world.engine.ties.edges, world.engine.scratch.verdicts, 0
    for edge in range(edges):
        first, second = peer_at(world, ends[3 * edge]), peer_at(world, ends[3 * edge + 1])
        is_discordant = bool(world.model.scheduler.is_discordant(first, second))
        count += is_discordant
        if len(verdicts):
            verdicts[edge] = is_discordant
    return count
