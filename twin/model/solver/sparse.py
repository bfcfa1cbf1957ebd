"""LU factorisation of a small sparse matrix whose pattern is known at compile time."""

from twin.model.components import Number


class SparseLU:
    """`rows[i][j]` is an entry of the matrix; absent entries are zero, and cost nothing.

    Pivots are on the diagonal, in the order that makes least fill (Markowitz). Every lane must take the same order, so
    there is no pivoting by size. A short enough time step makes the diagonal dominate, and a bad pivot shows as a step
    that does not converge, which is then retried shorter.
    """

    def __init__(self, rows: dict[int, dict[int, Number]]) -> None:
        active = {index: dict(row) for index, row in rows.items()}
        self._pivots: list[tuple[int, Number, dict[int, Number], dict[int, Number]]] = []
        while active:
            pivot = min(active, key=lambda k: (len(active[k]) - 1) * (sum(k in row for row in active.values()) - 1))
            upper = active.pop(pivot)
            inverse = 1 / upper.pop(pivot)
            lower = {index: row.pop(pivot) * inverse for index, row in active.items() if pivot in row}
            for index, multiplier in lower.items():
                for column, entry in upper.items():
                    active[index][column] = active[index].get(column, 0) - multiplier * entry
            self._pivots.append((pivot, inverse, lower, upper))

    def solve(self, right_side: dict[int, Number]) -> dict[int, Number]:
        x = dict(right_side)
        for pivot, _, lower, _ in self._pivots:
            for index, multiplier in lower.items():
                x[index] = x[index] - multiplier * x[pivot]
        for pivot, inverse, _, upper in reversed(self._pivots):
            for column, entry in upper.items():
                x[pivot] = x[pivot] - entry * x[column]
            x[pivot] = x[pivot] * inverse
        return x
