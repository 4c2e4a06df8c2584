"""The making of annual series: each year's extreme flow, and which years are used."""
