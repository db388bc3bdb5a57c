import pytest

from frbrize.tables import load_tables


@pytest.mark.parametrize(
    ("vocabulary", "classes"), [("rda", "C10004 C10005 C10002"), ("frbr", "C1005 C1006 Agent"), ("lrm", "E7 E8 E6")]
)
def test_a_person_and_a_body_keep_their_own_class_beside_that_of_any_agent(vocabulary, classes):
    found = dict(
        load_tables().vocabulary(vocabulary).paths.filter(element="type").select("subject", "predicate").rows()
    )
    for entity, name in zip(("person", "corporate body", "agent"), classes.split(), strict=True):
        assert found[entity].endswith(name)
