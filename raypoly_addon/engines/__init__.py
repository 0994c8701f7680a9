"""The two engines, which find where rays cross single faces and surfaces."""
