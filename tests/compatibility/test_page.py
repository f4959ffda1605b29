from tests.compatibility import page


def test_the_page_shows_the_outcomes_that_are_tested():
    stored = page.PATH.read_text(encoding="utf-8")
    assert stored == page.render(), "run python -m tests.compatibility.page"
