"""Reads a file of whole numbers from its start to its end."""

import re


class Numbers:
    """Hands out the whole numbers of a text in turn. Words, and comments after #, are passed over."""

    def __init__(self, text: str) -> None:
        words = re.sub("#.*", "", text).split()
        self._numbers, self._taken = [word for word in words if re.match(r"[-+.]?\d", word)], 0

    def __len__(self) -> int:
        return len(self._numbers)

    def row(self, length: int) -> list[int]:
        """Return the next numbers, and raise `ValueError` if the text has too few, or one is not a whole number."""
        self._taken += length
        if self._taken > len(self._numbers):
            raise ValueError(f"It ends after {len(self._numbers)} numbers, and its format needs more.")
        words = self._numbers[self._taken - length : self._taken]
        if wrong := [word for word in words if not word.isdecimal()]:
            raise ValueError(f"It has the number {wrong[0]}, and only whole numbers from 0 up can be read.")
        return list(map(int, words))

    def one(self) -> int:
        return self.row(1)[0]

    def matrix(self, rows: int, columns: int) -> list[list[int]]:
        return [self.row(columns) for _ in range(rows)]
