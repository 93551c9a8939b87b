"""All that moves: agents, state, files, services and the command line."""
