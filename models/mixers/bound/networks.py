"""Keeps the splits that the smoothed subproblems choose from, and builds the trucks' networks from them.

A truck has up to thousands of splits, of which a few matter. Those that keep each job on one mixer are always there.
Another is added when the exact subproblem finds it cheap, and dropped when it is no longer used.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from phosplan.models.mixers.bound.kernels.arrays import BLOCK, EDGE, NETWORK, PAIR, Networks, Relaxed
from phosplan.models.mixers.bound.packing import MOST_JOBS
from phosplan.models.search.kernels import Record, Records

# A mixer, and the periods that it gives each job of a truck.
_Node = tuple[int, tuple[int, ...]]
# The one or two nodes that complete a truck.
Split = tuple[_Node, ...]
# A split that has less than this share is dropped.
_LEAST_SHARE = 1e-3


class TruckNetwork:
    """Holds the network of one truck for a list of its splits."""

    def __init__(self, splits: Sequence[Split], mixers: int) -> None:
        self.splits, self._mixers = splits, mixers
        self._nodes: dict[_Node, int] = {}
        self._blocks: dict[tuple[int, int, int], int] = {}
        self._edges: list[tuple[int, int, int]] = []
        pairs = []
        for left, *others in splits:
            right = others[0] if others else (left[0], ())
            pairs.append((left[0], self._add_node(*left), right[0], self._add_node(*right), 0.0, 0.0, 0))
        self.node_count = mixers + len(self._nodes)
        self.blocks = np.array([(*block, True) for block in self._blocks], BLOCK)
        self.edges, self.pairs = np.array(self._edges, EDGE), np.array(pairs, PAIR)

    def _add_node(self, mixer: int, periods: tuple[int, ...]) -> int:
        """Return a node's number. A new one gets an edge for each job that can come last."""
        if not any(periods):
            return mixer
        if (mixer, periods) not in self._nodes:
            jobs = [job for job, count in enumerate(periods) if count]
            tails = [self._add_node(mixer, (*periods[:job], 0, *periods[job + 1 :])) for job in jobs]
            head = self._nodes[mixer, periods] = self._mixers + len(self._nodes)
            for job, tail in zip(jobs, tails, strict=True):
                self._edges.append((tail, head, self._blocks.setdefault((job, mixer, periods[job]), len(self._blocks))))
        return self._nodes[mixer, periods]


class SplitPool:
    """Holds each truck's network, and all of them as `arrays` for the kernels."""

    def __init__(self, relaxed: Relaxed) -> None:
        self._relaxed = relaxed
        self._lasting = [self._whole_job_splits(truck) for truck in relaxed.trucks]
        self.use([TruckNetwork(splits, len(relaxed.working)) for splits in self._lasting])

    def use(self, networks: Sequence[TruckNetwork]) -> None:
        """Make these the trucks' networks."""
        self.networks, relaxed = networks, self._relaxed
        table = np.zeros(len(networks), NETWORK)
        table["nodes"] = [each.node_count for each in networks]

        def join(name: str, parts: list[Records]) -> Records:
            ends = np.cumsum([0, *map(len, parts)])
            table[f"first_{name}"], table[f"last_{name}"] = ends[:-1], ends[1:]
            return np.frombuffer(bytearray().join(part.tobytes() for part in parts), parts[0].dtype)

        times, by_period = relaxed.job_prices.shape[-1] + 1, relaxed.penalties.shape
        by_job = (2, MOST_JOBS, len(relaxed.working), times)
        by_block, by_node = (max(len(each.blocks) for each in networks), times), (table["nodes"].max(), times)
        self.arrays = Networks(
            table,
            join("block", [each.blocks for each in networks]),
            join("edge", [each.edges for each in networks]),
            join("pair", [each.pairs for each in networks]),
            load_weights=np.zeros(by_period),
            load_demand=np.zeros(by_period),
            job_weights=np.zeros(by_job),
            job_demand=np.zeros(by_job),
            block_weights=np.zeros(by_block),
            block_demand=np.zeros(by_block),
            reaching=np.zeros(by_node),
            leaving=np.zeros(by_node),
            waiting=np.zeros((max(len(each.edges) for each in networks), times)),
            end_weights=np.zeros(times),
            times=np.zeros((len(relaxed.working), times), np.uint32),
            is_active=np.zeros(by_node[0], bool),
        )

    def renew(self, margin: float) -> None:
        """Add each option's cheapest split if that is within `margin` of its truck's cheapest, and drop unused ones."""
        relaxed, networks = self._relaxed, []
        for truck, row, network, lasting in zip(
            relaxed.trucks, self.arrays.networks, self.networks, self._lasting, strict=True
        ):
            options = relaxed.options[truck["first_option"] : truck["last_option"]]
            found = [self._read_split(truck, each) for each in options[options["value"] < truck["value"] + margin]]
            if not set(found) <= set(network.splits):
                shares = self.arrays.pairs["share"][row["first_pair"] : row["last_pair"]]
                used = [network.splits[index] for index in np.flatnonzero(shares > _LEAST_SHARE).tolist()]
                network = TruckNetwork(list(dict.fromkeys([*lasting, *used, *found])), len(relaxed.working))
            networks.append(network)
        self.use(networks)

    def _read_split(self, truck: Record, option: Record) -> Split:
        nodes = []
        for side in ("left", "right"):
            mixer, state, periods = int(option[side]), int(self._relaxed.splits[option["best_split"]][side]), []
            for most in self._needed(truck)[mixer]:
                state, count = divmod(state, most + 1)
                periods.append(count)
            nodes.append((mixer, tuple(periods)))
        return tuple(node for node in nodes if any(node[1]))

    def _whole_job_splits(self, truck: Record) -> list[Split]:
        needed, splits = self._needed(truck), []
        for bay in self._relaxed.options[truck["first_option"] : truck["last_option"]][["left", "right"]].tolist():
            able = [[mixer for mixer in bay if needed[mixer][job]] for job in range(truck["jobs"])]
            for chosen in product(*able):  # a mixer for each job
                periods = {mixer: [0] * len(chosen) for mixer in sorted(chosen)}
                for job, mixer in enumerate(chosen):
                    periods[mixer][job] = needed[mixer][job]
                splits.append(tuple((mixer, tuple(counts)) for mixer, counts in periods.items()))
        return list(dict.fromkeys(splits))

    def _needed(self, truck: Record) -> list[list[int]]:
        """Return, by mixer and job, the periods that the job needs on that mixer alone."""
        return list(self._relaxed.needed[truck["first_job"] : truck["first_job"] + truck["jobs"]].T.tolist())
