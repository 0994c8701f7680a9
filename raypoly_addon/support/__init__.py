"""Small tools that know nothing of rays."""
