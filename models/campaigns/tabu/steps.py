"""Takes the steps of one tabu search: makes the best move, forbids the way back, and keeps the best schedule."""

from phosplan.models.campaigns.tabu.arrays import ALLOWED, FORBIDDEN, Graph, unsigned
from phosplan.models.campaigns.tabu.moves import find_moves, pair_index
from phosplan.models.campaigns.tabu.timing import (
    compute_heads,
    compute_tails,
    find_critical_path,
    first_slot_above,
    set_mode,
    slot_on,
)
from phosplan.models.search.kernels import Record, entry_kernel, inline_kernel, kernel
from phosplan.models.search.numba_internals import by_reference
from phosplan.models.search.random_numbers import random_below

# The way back stays tabu for a random number of steps in these ranges, after a change of the order or of the mode.
_ORDER_TENURE, _MODE_TENURE = (4, 11), (10, 21)
LONGEST_TENURE = _MODE_TENURE[1]


@entry_kernel
def take_steps(graph: Graph, steps: int) -> None:
    """Take this many steps from the schedule that `graph.order` and the nodes' modes give."""
    graph = by_reference(graph)
    scalars = graph.scalars
    for campaign in range(len(graph.nodes)):
        set_mode(graph, campaign, graph.nodes[campaign].mode)
    _evaluate(graph)
    for _ in range(steps):
        scalars.step += 1
        compute_tails(graph)
        find_moves(graph, find_critical_path(graph))
        move = graph.moves[ALLOWED if graph.moves[ALLOWED].ties else FORBIDDEN]
        if move.ties:
            _forbid_return(graph, move)
            _reorder(graph, move)
            set_mode(graph, move.campaign, move.mode)
            _evaluate(graph)


@kernel
def _evaluate(graph: Graph) -> None:
    """Compute the heads, and keep the schedule if it is the best. Of two as short, that with less work is better."""
    scalars = graph.scalars
    compute_heads(graph)
    if (scalars.makespan, scalars.work * (1 + 1e-12)) < (scalars.best_makespan, scalars.best_work):
        scalars.best_makespan, scalars.best_work, scalars.improved_at = scalars.makespan, scalars.work, scalars.step
        for campaign in range(len(graph.nodes)):
            graph.best[campaign].mode, graph.best[campaign].head = (
                graph.nodes[campaign].mode,
                graph.nodes[campaign].head,
            )


@inline_kernel
def _draw_expiry(scalars: Record, tenure: tuple[int, int]) -> int:
    return int(scalars.step + tenure[0] + random_below(scalars, tenure[1] - tenure[0]))


@inline_kernel
def _first_slot_after_cut(graph: Graph, facility: Record, move: Record) -> int:
    """Return the first slot of a facility that a move leaves after its campaign. Equal keys go by campaign."""
    index = first_slot_above(graph, facility.first, facility.after, move.key - 1)
    is_tied = index < facility.after and graph.slots[index].key == move.key
    return int(index + (is_tied and graph.slots[index].campaign < move.rival))


@inline_kernel
def _forbid_return(graph: Graph, move: Record) -> None:
    """Make the campaign's old mode tabu, or else its old order with each campaign that it passes."""
    scalars, mode = graph.scalars, graph.modes[graph.nodes[move.campaign].mode]
    if move.mode != graph.nodes[move.campaign].mode:
        mode.tabu_until = _draw_expiry(scalars, _MODE_TENURE)
        return
    until = _draw_expiry(scalars, _ORDER_TENURE)
    for step in range(mode.first, mode.after):
        facility = graph.facilities[graph.held[step]]
        own = slot_on(graph, facility, move.campaign)
        cut = _first_slot_after_cut(graph, facility, move)
        for index in range(own + 1, cut):
            graph.tabu_pairs[pair_index(graph, move.campaign, graph.slots[index].campaign)] = until
        for index in range(cut, own):
            graph.tabu_pairs[pair_index(graph, graph.slots[index].campaign, move.campaign)] = until


@kernel
def _reorder(graph: Graph, move: Record) -> None:
    """Change the order as little as the move needs.

    Only the part between the campaign's old place and its new neighbours changes. What must follow the campaign there
    is pushed behind it, and the rest comes before it.
    """
    first, last = _mark_followers(graph, move)
    write, count = first, 0
    for position in range(first, last + 1):
        campaign = graph.order[position]
        if campaign == move.campaign:
            continue
        if _is_pushed(graph, graph.nodes[unsigned(campaign)]):
            graph.pushed[count], count = campaign, count + 1
        else:
            graph.order[write], write = campaign, write + 1
    graph.order[write] = move.campaign
    for index in range(count):
        graph.order[write + 1 + index] = graph.pushed[index]


@inline_kernel
def _mark_followers(graph: Graph, move: Record) -> tuple[int, int]:
    """Mark what directly follows the campaign after its move, and return the first and last positions that change."""
    nodes, node, mode = graph.nodes, graph.nodes[move.campaign], graph.modes[move.mode]
    first = last = node.position
    for index in range(node.first_consumer, node.after):
        nodes[graph.arcs[index].other].pushed_at = graph.scalars.step
    for step in range(mode.first, mode.after):
        facility = graph.facilities[graph.held[step]]
        cut = _first_slot_after_cut(graph, facility, move)
        before, behind = graph.slots[cut - 1].campaign, graph.slots[cut].campaign
        behind = graph.slots[cut + 1].campaign if behind == move.campaign else behind
        if before >= 0:
            last = max(last, nodes[before].position)
        if behind >= 0:
            first, nodes[behind].pushed_at = min(first, nodes[behind].position), graph.scalars.step
    return first, last


@inline_kernel
def _is_pushed(graph: Graph, node: Record) -> bool:
    """Return whether a campaign is marked or waits for a marked one. If so, mark it and its facilities."""
    now, mode = graph.scalars.step, graph.modes[unsigned(node.mode)]
    is_pushed = node.pushed_at == now
    for index in range(unsigned(node.first), unsigned(node.first_consumer)):
        is_pushed |= graph.nodes[unsigned(graph.arcs[index].other)].pushed_at == now
    for step in range(unsigned(mode.first), unsigned(mode.after)):
        is_pushed |= graph.facilities[unsigned(graph.held[step])].pushed_at == now
    if is_pushed:
        node.pushed_at = now
        for step in range(mode.first, mode.after):
            graph.facilities[graph.held[step]].pushed_at = now
    return bool(is_pushed)
