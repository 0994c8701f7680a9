"""Recording what a release promises, for the tests that hold later releases to it."""
