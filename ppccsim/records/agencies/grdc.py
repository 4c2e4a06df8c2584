"""Reads the Global Runoff Data Centre's station files, which hold nothing but discharge."""

from dataclasses import replace

from ppccsim.records.layout.body import Body

_NOT_RECOMMENDED = "99"


def explain(body: Body) -> Body:
    date, clock, flag = map(body.headed, ["YYYY-MM-DD", "hh:mm", "Flag"])
    if not (date and clock):
        return body
    flows = [body.headed(heading) for heading in ("Value", "Original", "Calculated")]
    body = body.changed([date], role="date").changed([clock, flag], role="aside")
    body = body.changed(flows, role="flow").declaring(decimal=".")
    if flag:
        return replace(body, flagged={"not recommended for use": flag.cells == _NOT_RECOMMENDED})
    return body
