"""A flow of least cost, by successive shortest paths."""

import math


class Network:
    """Node 0 is the source, and the last is the sink.

    Edge `e ^ 1` undoes edge `e`, so one path can mend another.
    """

    def __init__(self, nodes: int) -> None:
        self.nodes, self.sink = nodes, nodes - 1
        self._to: list[int] = []
        self._cost: list[int] = []  # whole, so that rounding makes no loop
        self._room: list[int] = []
        self._leaving: list[list[int]] = [[] for _ in range(nodes)]

    def add(self, start: int, end: int, cost: float, room: int) -> None:
        self._leaving[start].append(len(self._to))
        self._leaving[end].append(len(self._to) + 1)
        self._to += end, start
        self._cost += round(1000 * cost), -round(1000 * cost)
        self._room += room, 0

    def send_one(self) -> bool:
        """Adds the path that earns most, if any earns.

        Nodes are numbered in time order, so sweeps forward and back settle in a few turns.
        """
        to, cost, room = self._to, self._cost, self._room
        best, by = [math.inf] * self.nodes, [-1] * self.nodes
        due = [False] * self.nodes
        best[0], due[0] = 0, True
        order = range(self.sink)
        while any(due[: self.sink]):
            for node in order:
                if due[node]:
                    due[node], here = False, best[node]
                    for edge in self._leaving[node]:
                        if room[edge] and here + cost[edge] < best[to[edge]]:
                            end = to[edge]
                            best[end], by[end], due[end] = here + cost[edge], edge, True
            order = order[::-1]
        if best[self.sink] >= 0:
            return False
        node = self.sink
        while node:
            room[by[node]] -= 1
            room[by[node] ^ 1] += 1
            node = to[by[node] ^ 1]
        return True

    def routes(self) -> list[list[int]]:
        """The nodes on each path, in the order of the source's edges. It uses up the flow."""
        routes = []
        while (node := self._take(0)) is not None:
            routes.append(route := list[int]())
            while node is not None and node != self.sink:
                route.append(node)
                node = self._take(node)
        return routes

    def _take(self, node: int) -> int | None:
        for edge in self._leaving[node]:
            if not edge & 1 and self._room[edge ^ 1]:
                self._room[edge ^ 1] -= 1
                return self._to[edge]
        return None
