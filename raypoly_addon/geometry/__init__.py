"""The mathematics: planes, containment tests, quadrics, shapes and equations."""
