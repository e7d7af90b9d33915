from pond_fixtures import pond, solutions  # noqa: F401
