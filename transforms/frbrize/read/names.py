"""The short names by which tables speak of classes and properties, whatever namespace or spelling a source uses."""

import re
from functools import cached_property

from frbrize.tables import Tables
from frbrize.tables.sheet import Row

_CRM = re.compile(
    r"cidoc-crm\.org/|erlangen-crm\.org/|cidoc\.ics\.forth\.gr/|purl\.org/NET/(?:cidoc-crm|crm-owl)"
    r"|iflastandards\.info/ns/(?:fr/frbr/frbroo|lrm/lrmoo)"
)
# P14_carried_out_by, P14i_performed, P14B.performed, P82a_begin_of_the_begin, P14.1_in_the_role_of, E33_E41_...
_NUMBERED = re.compile(
    r"(?P<number>(?:E|F|PC?|R|CL[PR])[0-9]+(?:[ab]|_E41)?)(?P<sub>[._]1(?![0-9]))?(?P<way>[iIBF])?(?:[._-].*)?"
)
_MEMBER = re.compile(r"rdf:_[0-9]+")


def listed(tables: Tables, name: str, *columns: str) -> dict[str, Row]:
    """The rows of a code list that has columns of its own, by code. A library's row replaces the shipped one."""
    rows = tables.rows("codes", (("list", "code", *columns), ()), f"{name}.csv")
    return {row["code"]: row for row in rows}


class Names:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables

    @cached_property
    def _prefixes(self) -> dict[str, str]:
        rows = listed(self._tables, "graph-namespaces", "namespaces")
        return {_bare(namespace): prefix for prefix, row in rows.items() for namespace in row["namespaces"].split()}

    @cached_property
    def _synonyms(self) -> dict[str, str]:
        rows = listed(self._tables, "graph-synonyms", "also")
        return {other: name for name, row in rows.items() for other in row["also"].split()}

    def of(self, iri: str) -> str:
        """`P14`, `P14i`, `E22`, `dc:title`; `local:` and the last part of the IRI in any other namespace."""
        cut = max(iri.rfind("/"), iri.rfind("#")) + 1 or iri.rfind(":") + 1
        return self.within(iri[:cut], iri[cut:])

    def within(self, namespace: str, local: str) -> str:
        if _CRM.search(namespace) and (match := _NUMBERED.fullmatch(local)):
            name = match["number"] + (".1" if match["sub"] else "") + ("i" if match["way"] in ("i", "I", "B") else "")
        else:
            name = f"{self._prefixes.get(_bare(namespace), 'local')}:{re.sub(r'[^-.0-9A-Z_a-z]', '_', local)}"
        return "rdfs:member" if _MEMBER.fullmatch(name) else self._synonyms.get(name, name)


def _bare(namespace: str) -> str:
    return namespace.partition("://")[2].rstrip("/#") or namespace
