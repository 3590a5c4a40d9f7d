# What every Python snippet of the tests begins with.
import datetime as dt
import json
import uuid
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq

NANOS_OF = {'s': 10**9, 'ms': 10**6, 'us': 10**3, 'ns': 1}


def duck():
    import duckdb

    db = duckdb.connect(
        config={'autoinstall_known_extensions': False, 'autoload_known_extensions': False, 'threads': 1}
    )
    # A slow query would draw its progress into the answer.
    return db.execute('set enable_progress_bar = false')


def tagged(scalar):
    """Returns an Arrow value as JSON that loses nothing."""
    if not scalar.is_valid:
        return None
    if isinstance(scalar, pa.ExtensionScalar):
        return tagged(scalar.value)
    if pa.types.is_timestamp(scalar.type):
        return {'$nanos': str(scalar.value * NANOS_OF[scalar.type.unit])}
    if pa.types.is_integer(scalar.type):
        return {'$bigint': str(scalar.as_py())}
    if pa.types.is_floating(scalar.type):
        return {'$number': json.dumps(scalar.as_py())}
    if pa.types.is_struct(scalar.type):
        return {name: tagged(member) for name, member in scalar.items()}
    if pa.types.is_list(scalar.type):
        return [tagged(item) for item in scalar.values]
    return scalar.as_py()


def rows(table):
    columns = [[tagged(value) for value in column] for column in table.columns]
    return [dict(zip(table.column_names, row)) for row in zip(*columns)]


def query(sql):
    return rows(duck().execute(sql).to_arrow_table())


def answer(value):
    print(json.dumps(value))
