"""How people write numbers, timings and the names of constants, in profiles, rules and traces."""
