"""Hues are for agents, strategies and cases. Whatever else is drawn is in greys."""

# From Okabe and Ito's and Paul Tol's schemes. Any two stay apart for the three dichromacies.
HUES = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#882255",
    "#56B4E9",
    "#D55E00",
    "#332288",
    "#CC79A7",
)
INK = "#22303c"
SLATE = "#6b7885"
SILVER = "#b4bcc4"
GRID = "#e8ebee"
RAMP = ("#fbf0c4", "#c5dfb0", "#7dbfae", "#4594b0", "#33609c", "#262d66")
"""For amounts on a map. It darkens throughout, so it also reads in black and white."""
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")


def hue(number: int) -> str:
    return HUES[number % len(HUES)]


def dash(number: int) -> str:
    """So that lines which coincide can both be seen, and those of one hue told apart."""
    return _DASHES[number % len(_DASHES)]
