"""This package turns a run's draws into result files, exports, scores and a status."""
