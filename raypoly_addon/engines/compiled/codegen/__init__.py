"""Writing a kernel's machine code by running Python on stand-ins for its numbers."""
