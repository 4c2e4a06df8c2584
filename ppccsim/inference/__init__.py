"""Critical values and p-values by look-up or simulation, and the tests built on them."""
