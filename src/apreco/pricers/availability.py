"""Whether an input is there, and until when it is fresh."""

import math

ALL_DAY = math.inf
"""The `fresh_until` of a closing value."""
EARLIER_DAY = -math.inf
"""The `fresh_until` of a value carried from an earlier day."""


class Missing(Exception):
    """An input is not there. The message names it, and ends up in the `unpriced` row.

    With no message, the rung simply does not apply today.
    """
