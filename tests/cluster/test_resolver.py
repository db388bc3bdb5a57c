import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from frbrize.cluster.resolver import Resolver

NODES = 9
PAIRS = st.lists(st.tuples(st.integers(0, NODES - 1), st.integers(0, NODES - 1)), max_size=12)
FORMS = st.lists(st.sampled_from(["text", "film", None]), min_size=NODES, max_size=NODES)


def frame(pairs):
    return pl.DataFrame(pairs, schema={"a": pl.UInt64, "b": pl.UInt64}, orient="row")


def resolved(forms, edges, apart):
    traits = pl.DataFrame({"node": range(NODES), "form": forms}, schema={"node": pl.UInt64, "form": pl.String})
    resolver = Resolver("work", traits, frame(apart))
    resolver.join(frame(edges), "a link")
    return dict(resolver.clusters().iter_rows())


@settings(derandomize=True, max_examples=80, deadline=None)
@given(FORMS, PAIRS, PAIRS)
def test_no_chain_crosses_a_veto_and_no_link_is_refused_without_one(forms, edges, apart):
    apart = [(a, b) for a, b in apart[:2] if a != b]
    cluster = resolved(forms, edges, apart)

    def contradictory(*clusters):
        inside = {node for node in cluster if cluster[node] in clusters}
        return len({forms[node] for node in inside} - {None}) > 1 or any({a, b} <= inside for a, b in apart)

    assert not any(contradictory(label) for label in cluster.values())
    assert all(cluster[a] == cluster[b] or contradictory(cluster[a], cluster[b]) for a, b in edges)
    assert resolved(forms, edges[::-1], apart[::-1]) == cluster
