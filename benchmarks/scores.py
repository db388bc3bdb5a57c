"""B-cubed precision and recall, which weigh every record alike."""

from collections import Counter
from collections.abc import Hashable, Sequence


def b_cubed(pairs: Sequence[tuple[Hashable, Hashable]]) -> tuple[float, float, float]:
    """Precision, recall and F1, from each record's right cluster and found cluster."""
    both = Counter(pairs)
    right, found = Counter(pair[0] for pair in pairs), Counter(pair[1] for pair in pairs)
    precision = sum(count**2 / found[ours] for (_, ours), count in both.items()) / len(pairs)
    recall = sum(count**2 / right[theirs] for (theirs, _), count in both.items()) / len(pairs)
    return precision, recall, 2 * precision * recall / (precision + recall)
