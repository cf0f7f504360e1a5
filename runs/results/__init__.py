"""What a run's draws give: its result files, exports, scores and status."""
