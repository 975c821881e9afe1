import json

from tests.api.web.driving import run_in_shell

UNFOLD = """async () => {
    for (let closed; (closed = document.querySelectorAll("details:not([open])")).length; ) {
        const open = (each) => new Promise((done) => ((each.ontoggle = done), (each.open = true)));
        await Promise.all([...closed].map(open));
    }
}"""


def test_every_route_and_field_is_listed(visit, client):
    spec, page = client.get("/openapi.json").json(), visit("docs").page
    page.wait_for_selector(".route")
    assert set(page.locator(".path code").all_inner_texts()) == set(spec["paths"])
    page.evaluate(UNFOLD)
    fields = {name for schema in spec["components"]["schemas"].values() for name in schema.get("properties", {})}
    assert fields - set(page.locator(".signature .name").all_text_contents()) == set()
    assert "undefined" not in "".join(page.locator(".signature").all_text_contents())
    inclination = page.locator(".signature", has_text="inclination_deg").first
    assert inclination.locator("> *").all_inner_texts() == ["inclination_deg", "number", "required", "≥ 0, ≤ 180"]


def test_an_example_is_sent_edited_and_copied(visit, tmp_path):
    user = visit("docs#convert")
    route = user.page.locator("#convert")
    route.get_by_role("button", name="Send").click()
    shown = json.loads(route.locator(".output pre").inner_text())
    assert shown["orbit"]["type"] == "keplerian"
    assert json.loads(run_in_shell(user.curl(route), tmp_path)) == shown
    route.get_by_label("Request body").fill("{}")
    route.get_by_role("button", name="Send").click()
    assert route.locator(".failed").inner_text() == "422"
    assert "missing_field" in route.locator(".output pre").inner_text()
