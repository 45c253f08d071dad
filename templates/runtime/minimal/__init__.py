"""The modules of the minimal form alone. It shares the rest with the full one."""
