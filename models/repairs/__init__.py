"""Systems that are repaired, and so may fail again and again."""
