"""Lists every set of orders that one line can make at no more than a given net cost, with the least such cost.

The method is breadth-first search over partial schedules. The labels of the dynamic program in pricing.py tell which
can still come within the limit. Of two that have the same orders and the same last product, one is dropped if the other
ends no later and costs no more. Each task starts as soon as it can, so holding must have no price.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phosplan.models.lines.bound import pricing
from phosplan.models.lines.bound.pricing import Subproblem, cost_to_go, net_task_cost
from phosplan.models.lines.problem import Numbers
from phosplan.models.search.kernels import KernelCall, Records, entry_kernel, inline_kernel, record_dtype

# A partial schedule: that of `parent`, and then `order`. Node 0 is the empty one. `key` is the sum of its orders' hash
# keys, and `next_in_bucket` links the nodes that have the same place in the hash table.
_NODE = record_dtype(key="u8", net_cost="f8", parent="i4", order="i4", product="i4", end="i4", next_in_bucket="i4")


class Tree(NamedTuple):
    """The working arrays of the search, since a kernel cannot allocate its own."""

    nodes: Records
    buckets: NDArray[np.int32]  # the hash table, with the first node of each list, or 0
    made_by: NDArray[np.int32]  # by order, the last node that was found to have it
    hash_keys: NDArray[np.uint64]  # by order, a random number


class Schedules(NamedTuple):
    """Schedules of one line, no two of which have the same orders."""

    orders: NDArray[np.int32]  # a row for each, filled up with -1
    net_costs: Numbers
    nodes_used: int  # to find them


def list_schedules(
    subproblem: Subproblem, prices: Numbers, labels: Records, limit: float, most_nodes: int
) -> Schedules | None:
    """Return all schedules with a net cost up to the limit, or None if that takes more than `most_nodes` partial ones.

    `labels` must be as `find_cheapest_schedule` left it for the same line and prices. The empty schedule is left out.
    """
    tree = _allocate_tree(len(prices), most_nodes)
    if not (count := _grow_tree(subproblem, prices, labels, limit, tree)):
        return None
    nodes = tree.nodes[:count]
    found = np.flatnonzero(nodes["net_cost"][1:] <= limit) + 1
    found = found[np.argsort(nodes["net_cost"][found])]
    found = found[np.unique(nodes["key"][found], return_index=True)[1]]
    orders, ancestors = [nodes["order"][found]], found
    while (ancestors := nodes["parent"][ancestors]).any():
        orders.append(nodes["order"][ancestors])
    return Schedules(np.column_stack(orders), nodes["net_cost"][found], count)


def typical_call() -> KernelCall:
    """Return the kernel with sample arguments, so that it can be compiled in advance."""
    return _grow_tree, (*pricing.typical_call()[1][:3], 0.0, _allocate_tree(1, 1))


def _allocate_tree(orders: int, most_nodes: int) -> Tree:
    hash_keys = np.random.default_rng(0).integers(2**64, size=orders, dtype=np.uint64)
    buckets = np.zeros(most_nodes // 4 + 1, np.int32)
    return Tree(np.zeros(most_nodes + 2, _NODE), buckets, np.full(orders, -1, np.int32), hash_keys)


@entry_kernel
def _grow_tree(subproblem: Subproblem, prices: Numbers, labels: Records, limit: float, tree: Tree) -> int:
    """Extend each node by each task in turn. Return the number of nodes, or 0 if there is no room for them all."""
    nodes, parent, count = tree.nodes, 0, 1
    nodes[0].order, nodes[0].end = -1, subproblem.free_from
    while parent < count:
        _mark_orders(tree, parent)
        node = nodes[parent]
        for index in range(len(subproblem.tasks)):
            task = subproblem.tasks[index]
            start = max(node.end + subproblem.setup_periods[node.product, task.product], task.first_start)
            if start > task.last_start or tree.made_by[task.order] == parent:
                continue
            end = start + task.length
            added = subproblem.setup_costs[node.product, task.product] + net_task_cost(subproblem, prices, task, end)
            if node.net_cost + added + cost_to_go(labels[end, task.product], index) <= limit:
                child = nodes[count]
                child.parent, child.order, child.product, child.end = parent, task.order, task.product, end
                child.key, child.net_cost = node.key + tree.hash_keys[task.order], node.net_cost + added
                count += _file_node(tree, count)
                if count == len(nodes):
                    return 0
        parent += 1
    return count


@inline_kernel
def _mark_orders(tree: Tree, node: int) -> None:
    ancestor = node
    while ancestor:
        tree.made_by[tree.nodes[ancestor].order] = node
        ancestor = tree.nodes[ancestor].parent


@inline_kernel
def _file_node(tree: Tree, index: int) -> int:
    """Enter a new node in the hash table and return 1, or return 0 if it is dominated or has replaced another.

    The one that it replaces has as many orders, so it has no children yet.
    """
    new = tree.nodes[index]
    bucket = (new.key + np.uint64(new.product)) % np.uint64(len(tree.buckets))
    other = tree.buckets[bucket]
    while other:
        old = tree.nodes[other]
        if old.key == new.key and old.product == new.product:
            if old.end <= new.end and old.net_cost <= new.net_cost + 1e-9:
                return 0
            if new.end <= old.end and new.net_cost <= old.net_cost + 1e-9:
                old.parent, old.order, old.end, old.net_cost = new.parent, new.order, new.end, new.net_cost
                return 0
        other = old.next_in_bucket
    new.next_in_bucket, tree.buckets[bucket] = tree.buckets[bucket], index
    return 1
