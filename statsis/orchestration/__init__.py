"""Start Prefect for a user who has none: one run through the flows, or a server with their schedules."""
