"""What a survey can measure."""
