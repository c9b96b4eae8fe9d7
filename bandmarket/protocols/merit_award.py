"""What is said in an award on merit."""

from bandmarket.protocols.rows import INT32, INT64, Column, Layout, Vocabulary

_BAND_TYPE = Column("band_type", INT32, "The band type.", labels="merit_band_type")

APPLICATIONS = Layout(
    "applications",
    "What a licensee asks for of one band type. Those of a term's first round decide the term.",
    (
        _BAND_TYPE,
        Column("required", INT32, "The fewest packets that it can work with."),
        Column("expected", INT32, "The most that it can use."),
    ),
    key=("band_type",),
)
LICENCES = Layout(
    "merit_licences",
    "The packets of one band type that a licensee holds. There is no row where it holds none.",
    (_BAND_TYPE, Column("packets", INT32, "How many.")),
)
TENURE = Layout(
    "tenure",
    "What a licensee needed and held, over all band types.",
    (
        Column("required", INT64, "The fewest packets that it could work with."),
        Column("expected", INT64, "The most that it could use."),
        Column("packets", INT64, "Those that it held."),
        Column("value_micro", INT64, "What they earned it, apart from other markets."),
    ),
)
HOLDINGS = Layout(
    "holdings",
    "The public register of what was awarded on merit, from which PNOs lease.",
    (
        Column("licensee", INT32, "The holder.", labels="agent"),
        _BAND_TYPE,
        Column("channels", INT32, "Its packets, counted in the leasing market's channels."),
    ),
    by_agent=False,
)
MERIT = Vocabulary(
    orders=(APPLICATIONS,), awards=(LICENCES,), records=(TENURE,), boards=(HOLDINGS,)
)
