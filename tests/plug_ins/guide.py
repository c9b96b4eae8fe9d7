"""The manual's own market and rules, which these tests run and spoil."""

from pathlib import Path

from tests.docs.test_manual import BLOCK, ROOT

PAGE = ROOT / "docs/guides/own-market.md"
FILES = {title: text for _, title, text in BLOCK.findall(PAGE.read_text()) if title}


def write_guide_files(folder):
    for title, text in FILES.items():
        (folder / title).write_text(text)


def edit(*pairs, file="licence.py"):
    text = Path(file).read_text()
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    Path(file).write_text(text)


# A buyer that learns, and a house with a reserve that follows the last price.
STATEFUL = (
    "(bm.Agent):", "(bm.Agent):\n    wins = 0",
    "uniform(0, 10)", "uniform(0, 10) / (1 + self.wins)",
    "        return {USES", "        self.wins += won\n        return {USES",
    "self.seed = seed", "self.seed, self.last = seed, 0",
    "sale = {", "price = self.last = (price + min(self.last, price)) // 2\n        sale = {",
)  # fmt: skip
