"""Reading a made-up file, with messages as a command words them."""

import io

from ppccsim import read_records
from ppccsim._support.checks import IN_COMMAND


def read(text, **hints):
    speaking = IN_COMMAND.set(True)
    try:
        return read_records(io.BytesIO(text if isinstance(text, bytes) else text.encode()), **hints)
    finally:
        IN_COMMAND.reset(speaking)


def one(text, **hints):
    (record,) = read(text, **hints).values()
    return record


def pairs(record):
    return {str(when)[:10]: value for when, value in record.flows.items()}


def table(header, rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in [header, *rows])
