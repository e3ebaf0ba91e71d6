"""Users' files: reading within a limit, and writing whole or failing without harm to what was there."""
