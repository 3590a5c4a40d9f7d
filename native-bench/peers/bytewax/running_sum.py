"""A keyed running sum that is called once for all the deltas that a key has in a batch."""

from bytewax.operators import StatefulBatchLogic


class RunningSum(StatefulBatchLogic):
    """Gives a delta and the new total for each delta. Bytewax adds the key."""

    def __init__(self, total):
        self._total = total or 0

    def on_batch(self, deltas):
        total = self._total
        rows = []
        for delta in deltas:
            total += delta
            rows.append((delta, total))
        self._total = total
        return rows, self.RETAIN

    def snapshot(self):
        return self._total
