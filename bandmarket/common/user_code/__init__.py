"""Users' Python: importing it, running it, and knowing what it read and printed."""

from bandmarket.common.user_code.code import Activity, UserCode, definition_of, installed

__all__ = ["Activity", "UserCode", "definition_of", "installed"]
