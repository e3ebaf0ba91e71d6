"""Writing files and streams whole, or failing without harm to what was there."""
