from pond_fixtures import lagoon, pond, solutions  # noqa: F401
