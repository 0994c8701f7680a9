"""What rays are cast at: shapes, the solids made of them, and what their surfaces do to light."""
