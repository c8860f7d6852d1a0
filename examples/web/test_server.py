import tempfile
import unittest
from pathlib import Path

from server import count_visit, render


class SiteTest(unittest.TestCase):
    def test_the_greeting_is_escaped(self):
        self.assertIn("a &lt; b", render("a < b", 1))

    def test_visits_add_up(self):
        with tempfile.TemporaryDirectory() as folder:
            counter = Path(folder) / "visits"
            self.assertEqual([count_visit(counter), count_visit(counter)], [1, 2])
