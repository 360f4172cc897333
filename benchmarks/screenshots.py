"""The pictures of the README and the user guide, from the example book."""

from tests import browser_tools as tools
from tests.support import ROOT


def main() -> None:
    with tools.chromium() as chromium, tools.server() as (url, _):
        page = chromium.new_page(viewport={"width": 1280, "height": 800})

        def save(name: str) -> None:
            page.add_style_tag(content="[data-testid=stToastContainer] { display: none }")
            page.mouse.move(0, 0)
            page.screenshot(path=ROOT / "docs" / f"{name}.png")

        page.goto(url)
        tools.settle(page)
        tools.press(page, "Open an example book")
        save("overview")
        tools.go_to(page, "", "Stress")
        save("stress")
        tools.go_to(page, "Decide", "Hedge")
        page.get_by_role("tab", name="What would a put cost?").click()
        tools.settle(page)
        save("puts")


if __name__ == "__main__":
    main()
