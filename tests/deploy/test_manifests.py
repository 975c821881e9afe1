import re
import tomllib

import kubernetes_validate
import yaml
from packaging.requirements import Requirement

from asop_service.api.settings import Settings
from tests.live import ROOT

FOLDER = ROOT / "deploy/kubernetes"
FILES = yaml.safe_load((FOLDER / "kustomization.yaml").read_text())["resources"]
RESOURCES = {each["kind"]: each for name in FILES for each in yaml.safe_load_all((FOLDER / name).read_text())}
POD = RESOURCES["Deployment"]["spec"]["template"]["spec"]
COMPOSED = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]["asop"]


def test_the_manifests_fit_the_kubernetes_schemas():
    kinds = [kubernetes_validate.validate(each, "1.33", strict=True) for each in RESOURCES.values()]
    assert len(kinds) == 4


def test_the_probes_ask_for_routes_that_exist(client):
    probes = [value["httpGet"]["path"] for name, value in POD["containers"][0].items() if name.endswith("Probe")]
    assert len(probes) == 3 and set(probes) <= set(client.get("/openapi.json").json()["paths"])


def test_a_request_can_finish_within_the_grace_period():
    environment = {each["name"]: each.get("value") for each in POD["containers"][0]["env"]}
    longest_s = Settings().queue_timeout_s + Settings().deadline_s
    assert POD["terminationGracePeriodSeconds"] > longest_s + float(environment["ASOP_SHUTDOWN_DELAY_S"])
    assert int(COMPOSED["stop_grace_period"].removesuffix("s")) > longest_s


def test_the_image_pins_every_dependency():
    pins = dict(re.findall(r"^([\w-]+)==(\S+)$", (ROOT / "deploy/requirements.txt").read_text(), re.MULTILINE))
    wanted = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    assert [str(each) for each in wanted if pins.get(each.name, "0") not in each.specifier] == [], "run `make pin`"
