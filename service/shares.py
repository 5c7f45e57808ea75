"""Divide a bounded room among keys, so that none can shut another out."""

import threading
from collections import Counter


def has_room(room: float, held: Counter[str], owner: str, amount: int = 1) -> bool:
    """One key may fill the room. Another is still let in, up to an equal share among the keys that hold any.

    With n keys the total can therefore reach 1 + 1/2 + … + 1/n times the room.
    """
    share = max(1, room / len({*held, owner}))
    return held.total() + amount <= room or held[owner] + amount <= share


class Shares:
    """What each key holds of a room in this process."""

    def __init__(self, room: float) -> None:
        self._room = room
        self._held: Counter[str] = Counter()
        self._lock = threading.Lock()

    def take(self, owner: str, amount: int = 1) -> bool:
        """Returns whether there was room."""
        with self._lock:
            if not has_room(self._room, self._held, owner, amount):
                return False
            self._held[owner] += amount
            return True

    def give_back(self, owner: str, amount: int = 1) -> None:
        with self._lock:
            self._held[owner] -= amount
            if not self._held[owner]:
                del self._held[owner]
