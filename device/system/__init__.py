"""The machine under the unit: its clock and its vital signs."""
