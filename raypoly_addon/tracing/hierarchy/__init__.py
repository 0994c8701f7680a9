"""Targets as the arrays that engines walk. It is handed a builder, and knows no engine."""
