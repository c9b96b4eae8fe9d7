"""What is said when open spectrum is shared out."""

from bandmarket.protocols.rows import FLAG, FLOAT, INT16, INT32, INT64, Column, Layout, Vocabulary

REPORTS = Layout(
    "channel_reports",
    "What a user sensed. One row a round.",
    (Column("bandwidth_mbps", FLOAT, "What each channel would carry; 0 if it is busy.", True),),
    key=(),
)
SHARES = Layout(
    "channel_shares",
    "The open channels that a user may use. There is no row if it has none.",
    (Column("channels", INT16, "The channels, numbered from 0.", is_list=True),),
)
USE = Layout(
    "channel_use",
    "What a user made of its share.",
    (
        Column("island", INT32, "Where it is.", labels="island"),
        Column("free", INT32, "Channels that it took to be free."),
        Column("held", INT32, "Channels that it was given."),
        Column("collisions", INT32, "Those of them that an incumbent was using after all."),
        Column("throughput_bps", INT64, "What the others carried, in bit/s."),
        Column("value_micro", INT64, "The true value of that."),
    ),
)
FAIRNESS = Layout(
    "fairness",
    "How the round's shares turned out, going by the users' reports.",
    (
        Column("throughput_mbps", FLOAT, "Of all users together."),
        Column("minimum_mbps", FLOAT, "Of the worst-off user."),
        Column("jain_index", FLOAT, "1 if all users have the same; 1/n if one has everything."),
        Column("minimum_met", FLAG, "Whether every user has the scenario's minimum."),
        Column("minimum_proved_impossible", FLAG, "Whether no allocation could have met it."),
    ),
    by_agent=False,
)
FAIR_SHARE = Vocabulary(orders=(REPORTS,), awards=(SHARES,), records=(USE,), boards=(FAIRNESS,))
