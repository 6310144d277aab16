"""The summaries that the dashboard draws, worked out on whole arrays while the run has them."""
