"""The manual's relative links, anchors and pictures resolve, and nothing in it is orphaned."""

import re
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
LARGEST_PICTURE = 256_000


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def links():
    """Each relative link's page, target and anchor."""
    for page in PAGES:
        for link in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
            if "://" not in link:
                path, _, anchor = link.partition("#")
                yield page, (page.parent / path).resolve() if path else page, anchor


class Links(unittest.TestCase):
    def test_targets_and_anchors_exist(self):
        broken = [f"{page.relative_to(ROOT)}: {target.name}#{anchor}"
                  for page, target, anchor in links()
                  if not target.exists() or (anchor and anchor not in anchors(target))]
        self.assertFalse(broken)

    def test_every_page_and_picture_is_linked(self):
        linked = {target for page, target, _ in links() if target != page}
        files = {path for path in ROOT.glob("docs/**/*") if path.suffix in (".md", ".png", ".svg")}
        self.assertEqual(files - linked, set())

    def test_pictures_are_small(self):
        pictures = list(ROOT.glob("docs/pictures/*"))
        self.assertTrue(pictures)
        self.assertFalse([path.name for path in pictures if path.stat().st_size > LARGEST_PICTURE])


if __name__ == "__main__":
    unittest.main()
