"""The default method over several years and forecasts. docs/roadmaps.md describes it."""
