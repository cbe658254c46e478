"""Many realizations in; statistics out, as plain tables of columns."""
