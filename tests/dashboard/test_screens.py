"""The page on screens of every size, by touch and keyboard, and before an automated WCAG check."""

import pytest

OVERFLOWING = """selector => [...document.querySelectorAll(selector)]
    .filter(e => e.scrollWidth > e.clientWidth + 1 || e.scrollHeight > e.clientHeight + 2)
    .map(e => e.outerHTML.slice(0, 80))"""
OFF_THE_SCREEN = """[...document.querySelectorAll(".nbcm :is(button, input, select, canvas)")]
    .map(e => [e.outerHTML.slice(0, 80), e.getBoundingClientRect()])
    .filter(([, box]) => box.left < 0 || box.right > innerWidth)"""
WCAG_AA = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"]
TOUCH = {"has_touch": True, "is_mobile": True}


def violations(tab):
    from axe_playwright_python.sync_playwright import Axe

    found = Axe().run(tab.page, options={"runOnly": WCAG_AA}).response["violations"]
    return [(rule["id"], node["html"]) for rule in found for node in rule["nodes"]]


def test_nothing_scrolls_or_is_cut_off_on_a_laptop(tab):
    for mode in ("Preset a", "Compare", "Follow an agent"):
        tab.press(mode)
        for width, height in ((1366, 768), (1920, 1080)):
            tab.page.set_viewport_size({"width": width, "height": height})
            assert tab.page.evaluate(OVERFLOWING, "header, aside, section, figcaption > *") == []


@pytest.mark.parametrize(
    ("size", "device", "first"),
    [
        ((390, 844), TOUCH, "Step"),
        ((844, 390), TOUCH, "Step"),
        ((820, 1180), TOUCH, "Step"),
        ((1024, 768), {}, "Aa: large text"),
    ],
)
def test_the_views_stay_wide_and_on_the_screen(server, open_tab, size, device, first):
    tab = open_tab(server, size=size, **device)
    for mode in (first, "Compare", "Follow an agent", "Many runs", "Settings"):
        tab.press(mode)
        assert tab.page.evaluate(OFF_THE_SCREEN) == []
        for canvas in tab.page.locator(".run canvas:visible").all():
            box = canvas.bounding_box()
            assert (box["width"] > 280, box["height"] > 70) == (True, True)
    tab.type("Confidence bound", "0.3")
    assert "epsilon=0.3" in tab.page.url
    assert violations(tab) == []


def test_a_phone_has_all_that_is_asked_for_on_its_first_screen(server, open_tab):
    tab = open_tab(server, size=(390, 844), **TOUCH)

    def bottoms(selector):
        boxes = [found.bounding_box() for found in tab.page.locator(selector).all()]
        return [box["y"] + box["height"] for box in boxes]

    tab.press("Compare", "Step")
    assert max(bottoms(".paths")) <= 844
    tab.press("Settings")
    assert max(bottoms(".paths")) <= tab.page.locator("aside").bounding_box()["y"]
    tab.press("Settings", "Compare", "Follow an agent")
    assert max(bottoms(".paths") + bottoms("tbody tr")[:3]) <= 844


def test_the_tour_sets_the_page_and_can_be_skipped(tab):
    tab.press("Take the one-minute tour", "Next")
    pins = tab.page.locator("svg.seems")
    before = pins.last.get_attribute("x")
    tab.control("Judge by friends or by own opinion").fill("0")
    tab.settle()
    assert pins.last.get_attribute("x") != before
    assert violations(tab) == []
    tab.press("Next")
    assert tab.texts(".name") == ["σ = 0", "σ = 1"]
    tab.button("Next").click()
    tab.page.get_by_text("Mean difference, σ = 0 minus σ = 1: -").wait_for()
    tab.press("Back", "Skip the tour")
    assert (tab.texts(".tour"), tab.texts(".size")) == ([], ["50 agents, 374 ties"])


def test_two_fingers_zoom(server, open_tab):
    tab = open_tab(server, size=(390, 844), **TOUCH)
    box, screen = (
        tab.page.locator(".ties").bounding_box(),
        tab.page.context.new_cdp_session(tab.page),
    )
    for kind, apart in (("touchStart", 20), ("touchMove", 50), ("touchMove", 90)):
        fingers = [
            {"x": 195 + side * apart, "y": box["y"] + 99, "id": side + 1} for side in (-1, 1)
        ]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    tab.button("Fit").wait_for()
    assert tab.texts(".followed") == []


def test_every_view_passes_the_wcag_check(tab):
    assert violations(tab) == []
    tab.press(
        "Examples", "An opinion jump", "Step", "Compare", "Step", "Many runs", "Run 100 seeds"
    )
    tab.press("Go back…")
    for summary in tab.page.locator("aside summary").all():
        summary.click()
    tab.type("Confidence bound", "7")
    assert violations(tab) == []


@pytest.mark.parametrize("dialog", ["Examples", "Upload", "Download", "Help"])
def test_a_dialog_holds_the_focus_and_gives_it_back(tab, dialog):
    tab.press(dialog)
    if dialog == "Upload":
        tab.page.get_by_text("Options, for a file").click()
        tab.press("Load and reset")
        assert "Choose a network file" in tab.page.get_by_role("alert").inner_text()
    assert violations(tab) == []
    for key in ["Tab"] * 20 + ["Shift+Tab"] * 20:
        tab.page.keyboard.press(key)
        assert tab.page.evaluate("!!document.activeElement.closest('dialog')")
    tab.page.keyboard.press("Escape")
    assert tab.page.evaluate("document.activeElement.innerText") == dialog
