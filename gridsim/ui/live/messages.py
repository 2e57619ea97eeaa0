"""The messages that a job sends to the page."""

from collections.abc import Callable
from typing import Any

from gridsim.errors import DesignError, format_key

Message = dict[str, Any]
"""Its key `stage` says what kind of message it is."""
Send = Callable[[Message], None]
Job = Callable[[Send], None]


def progress_to(send: Send) -> Callable[[str], None]:
    return lambda text: send({"stage": "progress", "text": text})


def failure(*errors: Exception) -> Message:
    """Return an error message for the page. Each problem's `path` names the control at which it is shown."""

    def problem(error: Exception) -> dict[str, str]:
        if isinstance(error, DesignError):
            return {"path": format_key(error.key), "text": error.reason if error.key else str(error)}
        return {"path": "", "text": f"failed: {'out of memory' if isinstance(error, MemoryError) else error}"}

    return {"stage": "error", "problems": list(map(problem, errors))}
