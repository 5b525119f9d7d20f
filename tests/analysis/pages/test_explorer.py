"""The explorer, in a real browser."""

import http.client
import shlex
import threading

import pytest
from playwright.sync_api import expect

from kron_spark.analysis.pages import explorer
from tests.support.browser import DESKTOP, PHONE, scrolls_sideways

expect.set_options(timeout=60_000)  # A setting may need a kernel that is yet to be compiled.


@pytest.fixture(scope="module")
def port():
    with explorer.server(0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        assert server.server_address[0] == "127.0.0.1"
        yield server.server_port
        server.shutdown()


@pytest.fixture
def opened(page, port):
    page.goto(f"http://127.0.0.1:{port}/")
    settled(page)
    return page


def settled(page):
    """Waits until the results are those of the settings, and gives their command."""
    expect(page.locator("#copy")).to_be_enabled()
    return page.inner_text("#command")


def entry_sliders(page):
    return [page.locator(f"[name={name}]") for name in "abcd"]


def test_the_explorer_draws_the_graph_that_its_command_generates(cli, tmp_path, page, port):
    def pictures():
        return page.evaluate("[...document.querySelectorAll('canvas')].map(c => c.toDataURL())")

    page.goto(f"http://127.0.0.1:{port}/")
    page.get_by_text("128 vertices").wait_for()
    before = pictures()
    for name, value in {
        "a": "0.45",
        "scale": "6",
        "noise": "0.05",
        "smooth": "3",
        "communities": "8:0.5",
        "reciprocity": "0.4",
        "seed": "9",
    }.items():
        page.fill(f"[name={name}]", value)
    page.get_by_text("--seed 9").wait_for()
    assert all(old != new for old, new in zip(before, pictures(), strict=True))
    command = shlex.join(shlex.split(page.inner_text("#command"))[1:-1])
    assert "'0.45 0.19; 0.19 0.05'" in command
    assert f"{cli(command, tmp_path, '--json').json['edges']:,} edges" in page.inner_text("#counts")

    page.fill("[name=initiator]", "<script>")
    page.get_by_text("--initiator <script> is not a square").wait_for()
    assert all(url.startswith(f"http://127.0.0.1:{port}/") for url in page.requested)


@pytest.mark.parametrize(
    ("path", "host", "status"),
    [
        ("/graph?scale=5", "localhost", 200),
        ("/graph?scale=19", "localhost", 400),
        ("/graph?scale=5&edge_factor=1e9", "localhost", 400),
        ("/graph?scale=5&smooth=999", "localhost", 400),
        ("/graph?scale=5", "elsewhere.example", 403),
        ("/explorer.py", "localhost", 404),
    ],
)
def test_the_explorer_serves_only_small_graphs_to_this_machine(port, path, host, status):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    connection.request("GET", path, headers={"Host": host})
    assert connection.getresponse().status == status
    connection.close()


@pytest.mark.parametrize(
    ("label", "text", "complaint"),
    [
        ("Initiator", "", "is empty"),
        ("Initiator", "  ", "is empty"),
        ("Seed", "", "is empty"),
        ("Seed", "test", "test is not a whole number"),
        ("Reciprocity", "0.5-", "0.5- is not a finite number"),
        ("Reciprocity", "0,5", "0,5 is not a finite number"),
        ("Smoothing", "17", "17×17"),
        ("Communities", "16", "SIZE:SHARE"),
        ("Community density", "0.3", "needs a size of auto"),
        ("Community skew", "x", "is not a finite number"),
        ("Noise", "0.25", "too large"),
    ],
)
def test_a_bad_setting_gets_a_message_that_names_its_field(opened, label, text, complaint):
    field = opened.get_by_label(label, exact=True)
    field.fill(text)
    expect(opened.get_by_role("alert")).to_contain_text(complaint)
    assert opened.inner_text("#message").startswith(f"{label}: ")
    assert field.get_attribute("aria-invalid") == "true"
    assert opened.is_disabled("#copy")
    assert opened.inner_text("#command") == ""


def test_outdated_results_look_so_and_cannot_be_copied(opened):
    results, held = opened.locator("#results"), []
    opened.context.grant_permissions(["clipboard-read", "clipboard-write"])
    opened.route("**/graph?*", lambda route: held.append(route))

    def answer():
        while not held:
            opened.wait_for_timeout(10)
        held.pop().continue_()

    opened.fill("[name=seed]", "1")
    opened.fill("[name=seed]", "2")
    answer()
    expect(opened.locator("#command")).to_contain_text("--seed 1")
    assert opened.is_disabled("#copy")
    expect(results).to_have_css("opacity", "0.35")
    expect(opened.locator("#command")).to_have_css("user-select", "none")

    answer()
    assert "--seed 2" in settled(opened)
    expect(results).to_have_css("opacity", "1")
    opened.click("#copy")
    expect(opened.locator("#copy-status")).to_have_text("Copied.")
    assert opened.evaluate("navigator.clipboard.readText()") == settled(opened)

    opened.fill("[name=seed]", "x")
    answer()
    expect(opened.get_by_role("alert")).to_contain_text("Seed")
    expect(results).to_have_css("opacity", "0.35")
    assert opened.inner_text("#copy-status") == ""


def test_the_settings_survive_a_reload_and_follow_the_history(opened, port):
    def state():
        command = settled(opened)
        values = opened.evaluate("[...document.querySelectorAll('input')].map(i => i.value)")
        return command, values, opened.inner_text("#counts")

    states = [state()]
    for name, value in {"scale": "5", "a": "0.4", "seed": "12"}.items():
        opened.fill(f"[name={name}]", value)
        states.append(state())
    assert len({command for command, _, _ in states}) == 4
    opened.reload()
    assert state() == states[3]
    opened.goto(f"http://127.0.0.1:{port}/explorer.js")
    for earlier in reversed(states):
        opened.go_back()
        expect(opened.locator("#command")).to_have_text(earlier[0])
        assert state() == earlier


def test_an_address_that_the_fields_cannot_show_gets_a_message(page, port):
    page.goto(f"http://127.0.0.1:{port}/?edge_factor=99&undirected=1")
    assert "--edge-factor 32" in settled(page)
    assert 'Edge factor: the slider cannot show the address\'s "99"' in page.inner_text("#message")
    assert '"undirected" is no setting' in page.inner_text("#message")
    assert page.url.endswith("/?edge_factor=32")


def test_the_sliders_agree_with_the_initiator_or_are_off(opened):
    sliders = entry_sliders(opened)
    for initiator in ["9 3; 3 1", "1 1 0; 0 1 1; 1 0 1", "0.4307 0.2; 0.2 0.1", "1 1 1; 1", ""]:
        opened.fill("[name=initiator]", initiator)
        assert all(slider.is_disabled() for slider in sliders)
        assert opened.is_visible("#sliders-off")

        opened.fill("[name=initiator]", "[[0.5, 0.3], [0.15, 0.05]]")
        assert [slider.input_value() for slider in sliders] == ["0.5", "0.3", "0.15", "0.05"]
        assert opened.is_hidden("#sliders-off")
    sliders[1].press("ArrowRight")
    assert opened.input_value("[name=initiator]") == "0.5 0.31; 0.15 0.05"


def test_every_control_is_named_and_explained(opened):
    tree = opened.context.new_cdp_session(opened).send("Accessibility.getFullAXTree")["nodes"]
    controls = [n for n in tree if n.get("role", {}).get("value") in ("slider", "textbox")]
    assert len(controls) == opened.locator("input").count()
    explained = {node["name"]["value"]: node["description"]["value"] for node in controls}
    assert len(explained) == len(controls)
    assert all(explained)
    assert all(explained.values())
    assert explained["Top left"] == "From low ids to low ids."
    assert "doubles the vertices" in explained["Scale"]


def test_the_chart_of_degrees_has_axis_titles(page, port):
    page.add_init_script("""
        window.written = [];
        CanvasRenderingContext2D.prototype.fillText = function (text) {
            if (this.canvas.id === "degrees") written.push(text);
        };
    """)
    page.goto(f"http://127.0.0.1:{port}/")
    settled(page)
    assert {"out-degree", "vertices"} <= set(page.evaluate("written"))


@pytest.mark.parametrize("window", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_the_page_fits_the_window_and_a_message_is_in_sight(opened, window):
    opened.set_viewport_size(window)
    assert not scrolls_sideways(opened)
    opened.fill("[name=community_skew]", "x" * 200)
    expect(opened.get_by_role("alert")).to_contain_text("Community skew")
    expect(opened.get_by_role("alert")).to_be_in_viewport(ratio=1)
    assert not scrolls_sideways(opened)
