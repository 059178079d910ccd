"""ministack, and everything that the deployment's test changes for its sake.

- `spell_out_methods`: it imports no route whose method is ANY.
- `drop_gateway_keys`: it ignores the authorizer's `usageIdentifierKey`.
- `drop_metric_math`: it refuses alarms that add metrics up.
- `drop_web_acl`: it refuses a web ACL's association, even one that its condition leaves out.
- `stop_the_schedule`: the test runs the scheduled functions itself, at the moments that it needs.
- `allow_local_webhooks`: the only receiver that a test may use is on loopback.
- `put_gateway_responses`: it ignores those in the API's definition.
- `serve_under_a_path`: it serves the API under a path of its own address, and not at AWS's host.
- `source`: it runs functions on this machine's processor.

Four things can't be seen on it. It leaves `$context.authorizer` unfilled, so its 401 has no code.
It imports no preflight's headers, and unpacks no compressed body. And it lists every usage plan as
holding every gateway key, so the sweep takes a new key as attached already.
"""

import platform
import re
import subprocess
from contextlib import contextmanager
from urllib.parse import urlsplit

import yaml

from keylatch_cli.local import template
from tests.deploy import tools
from tests.support import processes
from tests.support.processes import ROOT


@contextmanager
def ministack(folder):
    """Gives the environment in which commands reach it."""
    program = tools.MINISTACK / "ministack"
    processes.need(program.exists(), "Python 3.13 and ministack: run `make deploy-tools`")
    processes.need(platform.system() == "Linux", "Linux, to run the layer's compiled packages")
    port = processes.free_port()
    env = tools.environment(folder, f"http://127.0.0.1:{port}")
    own = {"BIND_HOST": "127.0.0.1", "MINISTACK_HOST": "127.0.0.1", "GATEWAY_PORT": str(port)}
    own |= {"SFTP_ENABLED": "0", "IOT_MTLS_ENABLED": "0", "LAMBDA_EXECUTOR": "local"}
    with (folder / "ministack.log").open("w") as log:
        options = {"env": env | own, "cwd": folder, "stdout": log, "stderr": subprocess.STDOUT}
        with processes.started([program], **options) as process:
            processes.wait_for_port(port, process)
            yield env


def source(folder, endpoint, tree=ROOT):
    """Write the template of `tree` into `folder`, as ministack can deploy it. Gives its path."""
    text = (tree / "template.yaml").read_text()
    if platform.machine() == "aarch64":
        text = text.replace("x86_64", "arm64")
    adapted = template.parse(re.sub(r"(CodeUri|ContentUri): ", rf"\g<0>{tree}/", text))
    drops = (drop_gateway_keys, drop_metric_math, drop_web_acl)
    for change in (spell_out_methods, *drops, stop_the_schedule, allow_local_webhooks):
        change(adapted["Resources"])
    serve_under_a_path(adapted["Outputs"], endpoint)
    (folder / "source.yaml").write_text(yaml.dump(adapted, sort_keys=False))
    return folder / "source.yaml"


def _events(resources):
    for resource in resources.values():
        yield from resource.get("Properties", {}).get("Events", {}).values()


def spell_out_methods(resources):
    for resource in resources.values():
        events = resource.get("Properties", {}).get("Events", {})
        for name, event in list(events.items()):
            if event["Properties"].get("Method") == "ANY":
                del events[name]
                for method in ("GET", "POST", "PUT", "PATCH", "DELETE"):
                    properties = event["Properties"] | {"Method": method}
                    events[name + method] = event | {"Properties": properties}


def drop_gateway_keys(resources):
    for event in _events(resources):
        event["Properties"].get("Auth", {}).pop("ApiKeyRequired", None)


def drop_metric_math(resources):
    for name, resource in list(resources.items()):
        if "Metrics" in resource.get("Properties", {}):
            del resources[name]


def drop_web_acl(resources):
    resources.pop("WebAclOnStage", None)


def stop_the_schedule(resources):
    for event in _events(resources):
        if event["Type"] == "Schedule":
            event["Properties"]["Enabled"] = False


def allow_local_webhooks(resources):
    for resource in resources.values():
        variables = resource.get("Properties", {}).get("Environment", {}).get("Variables", {})
        if "WEBHOOK_SIGNING_KEY_ARN" in variables:
            variables["LOCAL_WEBHOOKS"] = "true"


def serve_under_a_path(outputs, endpoint):
    outputs["ApiUrl"]["Value"] = {"Fn::Sub": f"{endpoint}/_aws/execute-api/${{Api}}/${{StageName}}"}


def put_gateway_responses(gateway, url):
    *_, api, stage = url.split("/")
    [properties] = template.resources("AWS::Serverless::Api").values()
    for response_type, response in properties["GatewayResponses"].items():
        headers = response["ResponseParameters"]["Headers"]
        gateway.put_gateway_response(
            restApiId=api,
            responseType=response_type,
            statusCode=str(response["StatusCode"]),
            responseParameters={f"gatewayresponse.header.{n}": v for n, v in headers.items()},
            responseTemplates=response["ResponseTemplates"],
        )
    gateway.create_deployment(restApiId=api, stageName=stage)


def api_url(endpoint, output_url):
    """For another stack's API."""
    parts = urlsplit(output_url)
    return f"{endpoint}/_aws/execute-api/{parts.netloc.partition('.')[0]}{parts.path}".rstrip("/")
