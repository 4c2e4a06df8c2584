"""Tables of critical values: their files, interpolation, closed forms and published versions."""
