"""From a planner's own files, or just a country, to a proven plan and its report."""
