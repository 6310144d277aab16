"""The job file: its model, reading one, and proposing one for a database."""
