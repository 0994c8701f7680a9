"""What both engines are asked, and what they answer."""
