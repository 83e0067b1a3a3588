"""Finds the best move of a campaign on the critical path, by estimating the longest path through its new place.

A move cuts the slots of a mode's facilities at one key, and puts the campaign into the cut. That makes no cycle as long
as nothing before the cut waits for one of its consumers, and none of its suppliers waits for anything after the cut.
Keys grow and tails shrink along every path. So a campaign may stay before the cut if its tail is longer than those of
the consumers, and after it if its key is above those of the suppliers.
"""

from math import inf

from phosplan.models.campaigns.tabu.arrays import ALLOWED, FAR, FORBIDDEN, Graph, unsigned
from phosplan.models.campaigns.tabu.timing import first_free_start, first_slot_above, key_of, lag_in_mode, slot_on
from phosplan.models.search.kernels import Record, inline_kernel, kernel
from phosplan.models.search.random_numbers import random_below


@kernel
def find_moves(graph: Graph, path_length: int) -> None:
    """Fill `graph.moves`. The score of one stays infinite if there is no such move.

    Within its own mode, a move can only help if it changes the first or the last campaign of a block.
    """
    for move in graph.moves:
        move.score, move.ties = inf, 0
    last = 0
    for position in range(path_length):
        campaign, first = graph.path[position], graph.block_ends[position]
        last = last if position and graph.block_ends[position - 1] == first else position
        node, opener = graph.nodes[campaign], graph.nodes[graph.path[first]]
        supplier_key, consumer_tail = _find_limits(graph, node)
        # Nothing is gained at the very start or the very end of the path.
        start_matters, end_matters = opener.head > opener.setup, last > 0
        joins_blocks = position > 0 and graph.block_ends[position - 1] == position < first
        if first > last:
            rivals = _list_rivals(graph, graph.modes[node.mode], campaign)
            own = _find_own_slot(graph, rivals, campaign)
            opens_block = joins_blocks or (position == first and start_matters)
            if opens_block or (position > last and end_matters):
                reach = 0 if opens_block else key_of(graph, graph.path[last])
                _try_later_places(graph, rivals, own, reach, consumer_tail)
            if position < first and (start_matters or (position == last and end_matters)):
                reach = FAR if position == last and end_matters else key_of(graph, graph.path[first])
                _try_earlier_places(graph, rivals, own, reach, supplier_key)
        for mode_index in range(node.first_mode, node.after_mode):
            if mode_index != node.mode:
                _try_mode(graph, campaign, mode_index, supplier_key, consumer_tail)


@inline_kernel
def pair_index(graph: Graph, earlier: int, later: int) -> int:
    """Return the entry of `graph.tabu_pairs` for putting one campaign before another."""
    return unsigned((earlier * 1021 + later) & (len(graph.tabu_pairs) - 1))


@inline_kernel
def _find_limits(graph: Graph, node: Record) -> tuple[int, int]:
    """Return the highest key of a campaign's suppliers, and the longest tail of its consumers."""
    key = tail = 0
    for index in range(node.first, node.first_consumer):
        key = max(key, key_of(graph, graph.arcs[index].other))
    for index in range(node.first_consumer, node.after):
        tail = max(tail, graph.nodes[graph.arcs[index].other].tail)
    return key, tail


@inline_kernel
def _list_rivals(graph: Graph, mode: Record, campaign: int) -> tuple[int, int]:
    """Return the range of slots that has the campaigns on a mode's facilities, by key.

    It has this campaign only if that runs in this mode.
    """
    own, facility = graph.modes[unsigned(graph.nodes[campaign].mode)], graph.held[unsigned(mode.first)]
    is_own = own.routing == mode.routing
    is_plain = mode.after - mode.first == 1
    for step in range(unsigned(own.first), unsigned(own.after)):
        is_plain &= is_own or graph.held[step] != facility
    if is_plain:
        return int(graph.facilities[facility].first), int(graph.facilities[facility].after)
    return graph.merged_from, _merge_slots(graph, mode, -1 if is_own else campaign)


@kernel
def _merge_slots(graph: Graph, mode: Record, left_out: int) -> int:
    """Merge the slots of a mode's facilities as if they were one facility, and return where the result ends."""
    slots, after, held = graph.slots, graph.merged_from, graph.held[mode.first : mode.after]
    for index in held:
        graph.facilities[index].cursor = graph.facilities[index].first
    while True:
        source, least = -1, (FAR, 0)
        for index in held:
            facility = graph.facilities[index]
            if (
                facility.cursor < facility.after
                and (slots[facility.cursor].key, slots[facility.cursor].campaign) < least
            ):
                source, least = index, (slots[facility.cursor].key, slots[facility.cursor].campaign)
        if source < 0:
            break
        if least[1] != left_out and least[1] != slots[after - 1].campaign:
            slots[after] = slots[graph.facilities[source].cursor]
            slots[after].free = max(slots[after].free, slots[after - 1].free)
            after += 1
        graph.facilities[source].cursor += 1
    slots[after].campaign, slots[after].tail = -1, 0
    for index in range(after - 1, graph.merged_from - 1, -1):
        slots[index].tail = max(slots[index].tail, slots[index + 1].tail)
    return after


@inline_kernel
def _find_own_slot(graph: Graph, rivals: tuple[int, int], campaign: int) -> int:
    index = first_slot_above(graph, rivals[0], rivals[1], key_of(graph, campaign)) - 1
    while graph.slots[index].campaign != campaign:
        index -= 1
    return index


@inline_kernel
def _bounds_elsewhere(graph: Graph, rival: int, moved: Record) -> tuple[int, int]:
    """Return a rival's head and tail if it had the facilities of the moved campaign to itself."""
    node, own = graph.nodes[unsigned(rival)], graph.modes[unsigned(moved.mode)]
    head, tail, mode = node.supply_head, node.supply_tail, graph.modes[unsigned(node.mode)]
    for step in range(mode.first, mode.after if mode.after - mode.first > 1 else 0):
        is_shared = False
        for own_step in range(own.first, own.after):
            is_shared |= graph.held[own_step] == graph.held[step]
        if not is_shared:
            index = slot_on(graph, graph.facilities[graph.held[step]], rival)
            head = max(head, graph.slots[index - 1].free + mode.setup)
            tail = max(tail, mode.length + graph.slots[index + 1].tail)
    return head, tail


@inline_kernel
def _try_later_places(graph: Graph, rivals: tuple[int, int], own: int, reach: int, consumer_tail: int) -> None:
    """Try the campaign of the slot `own` after each later rival whose key is at least `reach`."""
    slots, campaign = graph.slots, graph.slots[own].campaign
    node, free, longest, is_tabu = graph.nodes[campaign], slots[own - 1].free, 0, False
    for index in range(own + 1, rivals[1]):
        slot = slots[unsigned(index)]
        rival = graph.nodes[unsigned(slot.campaign)]
        if rival.tail <= consumer_tail:
            break
        other_head, other_tail = _bounds_elsewhere(graph, slot.campaign, node)
        head = min(rival.head, max(other_head, free + rival.setup))
        head = first_free_start(graph, graph.modes[unsigned(rival.mode)], head)
        free, longest = max(free, head + rival.length), max(longest, head + other_tail)
        is_tabu |= graph.tabu_pairs[pair_index(graph, slot.campaign, campaign)] > graph.scalars.step
        if slot.key >= reach:
            head = first_free_start(graph, graph.modes[node.mode], max(node.supply_head, free + node.setup))
            estimate = max(longest, head + max(node.supply_tail, node.length + slots[index + 1].tail))
            _offer(graph, campaign, node.mode, index + 1, estimate, 0.0, is_tabu)


@inline_kernel
def _try_earlier_places(graph: Graph, rivals: tuple[int, int], own: int, reach: int, supplier_key: int) -> None:
    """Try the campaign of the slot `own` before each earlier rival whose key is at most `reach`."""
    slots, campaign = graph.slots, graph.slots[own].campaign
    node, following, longest, is_tabu = graph.nodes[campaign], slots[own + 1].tail, 0, False
    for index in range(own - 1, rivals[0] - 1, -1):
        slot = slots[unsigned(index)]
        rival = graph.nodes[unsigned(slot.campaign)]
        if slot.key <= supplier_key:
            break
        other_head, other_tail = _bounds_elsewhere(graph, slot.campaign, node)
        tail = min(rival.tail, max(other_tail, rival.length + following))
        following, longest = max(following, tail + rival.setup), max(longest, other_head + tail)
        is_tabu |= graph.tabu_pairs[pair_index(graph, campaign, slot.campaign)] > graph.scalars.step
        if slot.key <= reach:
            head = max(node.supply_head, slots[index - 1].free + node.setup)
            head = first_free_start(graph, graph.modes[node.mode], head)
            estimate = max(longest, head + max(node.supply_tail, node.length + following))
            _offer(graph, campaign, node.mode, index, estimate, 0.0, is_tabu)


@inline_kernel
def _try_mode(graph: Graph, campaign: int, mode_index: int, supplier_key: int, consumer_tail: int) -> None:
    """Try a campaign in another mode, at each place that could be its best there."""
    node, mode, slots = graph.nodes[campaign], graph.modes[unsigned(mode_index)], graph.slots
    supply_head, supply_tail = mode.release, mode.length
    for index in range(unsigned(node.first), unsigned(node.first_consumer)):
        arc = graph.arcs[index]
        supply_head = max(supply_head, graph.nodes[unsigned(arc.other)].head + lag_in_mode(graph, arc, mode_index))
    for index in range(unsigned(node.first_consumer), unsigned(node.after)):
        arc = graph.arcs[index]
        supply_tail = max(supply_tail, lag_in_mode(graph, arc, mode_index) + graph.nodes[unsigned(arc.other)].tail)
    penalty = graph.scalars.work_weight * (mode.work - graph.modes[node.mode].work)
    if supply_head + supply_tail + penalty > graph.moves[ALLOWED].score:
        return
    first, after = _list_rivals(graph, mode, campaign)
    for index in range(first_slot_above(graph, first, after, supplier_key), after + 1):
        slot = slots[unsigned(index)]
        head = first_free_start(graph, mode, max(supply_head, slots[unsigned(index - 1)].free + mode.setup))
        estimate = head + max(supply_tail, mode.length + slot.tail)
        _offer(graph, campaign, mode_index, index, estimate, penalty, mode.tabu_until > graph.scalars.step)
        if index == after or graph.nodes[unsigned(slot.campaign)].tail <= consumer_tail:
            break


@inline_kernel
def _offer(graph: Graph, campaign: int, mode: int, slot: int, estimate: int, penalty: float, is_tabu: bool) -> None:
    """Keep the move to the place before a slot if it is the best so far. Among equals, each has the same chance.

    A tabu move is allowed if it promises a makespan below the best.
    """
    is_allowed = not is_tabu or estimate < graph.scalars.best_makespan
    move, score = (graph.moves[ALLOWED], estimate + penalty) if is_allowed else (graph.moves[FORBIDDEN], 0.0)
    if score <= move.score and (is_allowed or not graph.moves[ALLOWED].ties):
        move.ties = move.ties + 1 if score == move.score else 1
        if move.ties == 1 or not random_below(graph.scalars, move.ties):
            rival = graph.slots[slot]
            move.campaign, move.mode, move.score = campaign, mode, score
            move.rival, move.key = rival.campaign, rival.key if rival.campaign >= 0 else FAR
