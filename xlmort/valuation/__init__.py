"""Bases, standard tables, annuities and reserves."""
