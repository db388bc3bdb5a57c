"""The frames that pass between stages. A stage imports these, and never a later stage."""

import polars as pl

# read -> map. One row is a subfield, a control field or the leader. Rows keep the order of the source.
FACTS = pl.Schema(
    {
        "record": pl.UInt64,  # from a reader: the record's position in its chunk; after intake: its key
        "field": pl.UInt32,  # the field's position in the record; the leader is 0
        "tag": pl.String,  # "LDR" for the leader
        "ind1": pl.String,  # one character; a space when blank, and in control fields
        "ind2": pl.String,
        "code": pl.String,  # empty for the leader and control fields
        "value": pl.String,  # NFC, never null or empty; subfields are trimmed, control fields keep their positions
    }
)

# read -> intake. One row is a record that could be read.
RECORDS = pl.Schema(
    {
        "record": pl.UInt64,  # as in FACTS
        "offset": pl.UInt64,  # of its first byte in the uncompressed file
        "raw": pl.Binary,  # its own bytes, kept until the run knows whether it goes to the quarantine
        "tables": pl.String,  # the folder of mapping_tables/ that maps it, such as "marc21"
        "kind": pl.String,  # "bibliographic", "holdings" or "authority"; each has its own ids
        "record_id": pl.String,  # its own id, trimmed, or one made from `digest`
        "alias": pl.String,  # its OAI-PMH identifier, or null; a deleted header has it as `record_id` too
        "changed": pl.String,  # time of the last change as 14 digits, yyyymmddhhmmss; empty if unknown
        "deleted": pl.Boolean,  # the record says that it is withdrawn
        "digest": pl.UInt64,  # stable hash of the content, the same in every serialisation
        # The rest tells two versions of a record from two resources under one id. Each may be null.
        "title": pl.String,
        "creator": pl.String,
        "numbers": pl.List(pl.String),  # standard and system numbers, normalised
        "origin": pl.String,  # who first made the record, and when
    }
)

# read -> quarantine. One row is a record, or a stretch of bytes, that could not be read.
REJECTS = pl.Schema(
    {
        "offset": pl.UInt64,
        "raw": pl.Binary,
        "record_id": pl.String,  # null if it cannot be made out
        "cause": pl.String,  # one of a few short phrases, to count by
        "detail": pl.String,  # a sentence on this case
    }
)

# read -> report. One row is one kind of fault that was mended in one record.
REPAIRS = pl.Schema({"record": pl.UInt64, "repair": pl.String})
