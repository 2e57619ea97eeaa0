"""From a solved cell to its `Result`: figures, losses, maps and sensitivities."""
