"""Lines on standard error that depend on the machine's speed and on the kernels' cache."""

import re

_CHATTER = re.compile(r"(?m)^(still working|[\d,]+ of [\d,]+ rounds|compiling the numerical .*)\n")


def without_chatter(text):
    return _CHATTER.sub("", text)
