"""From tables to an instance: a territory, a network drawn on it, and the settings that price it."""
