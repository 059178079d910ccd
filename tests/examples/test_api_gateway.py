"""What SAM makes of examples/api-gateway. tests/deploy/test_deployment.py deploys it."""

import json
import re
import runpy
import textwrap

import pytest

from tests.deploy import tools
from tests.support.processes import ROOT

TEMPLATE = ROOT / "examples" / "api-gateway" / "template.yaml"
INTEGRATION = "x-amazon-apigateway-integration"


@pytest.fixture(scope="module")
def resources(tmp_path_factory):
    return tools.as_sam_sees_it(tmp_path_factory.mktemp("sam"), "translate", TEMPLATE)["Resources"]


@pytest.fixture
def definition(resources):
    return resources["RestApi"]["Properties"]["Body"]


def of_type(resources, name):
    return [each["Properties"] for each in resources.values() if each["Type"] == name]


def headers_of(response):
    return {name.split(".")[-1]: value for name, value in response["responseParameters"].items()}


def test_every_rest_route_asks_the_guard_with_no_cache_and_no_identity_source(definition):
    scheme = definition["components"]["securitySchemes"]["Keylatch"]
    authorizer = scheme["x-amazon-apigateway-authorizer"]
    assert (authorizer["type"], authorizer["authorizerResultTtlInSeconds"]) == ("request", 0)
    assert not authorizer.get("identitySource")
    methods = [method for path in definition["paths"].values() for method in path.values()]
    served = [each for each in methods if each[INTEGRATION]["type"] != "mock"]
    assert [method["security"] for method in served] == [[{"Keylatch": []}]] * 2


def test_every_http_route_asks_the_guard_with_no_cache_and_no_identity_source(resources):
    authorizer = resources["HttpAuthorizer"]["Properties"]
    assert (authorizer["AuthorizerType"], authorizer["IdentitySource"]) == ("REQUEST", [])
    assert authorizer["AuthorizerResultTtlInSeconds"] == 0
    assert authorizer["AuthorizerPayloadFormatVersion"] == "2.0"
    assert authorizer["EnableSimpleResponses"] is True
    assert "${GuardFunctionArn}" in authorizer["AuthorizerUri"]["Fn::Sub"]
    routes = of_type(resources, "AWS::ApiGatewayV2::Route")
    guards = [(each["AuthorizationType"], each["AuthorizerId"]) for each in routes]
    assert guards == [("CUSTOM", {"Ref": "HttpAuthorizer"})] * 2


def test_both_apis_answer_a_preflight_themselves_with_no_credential(resources, definition):
    preflight = definition["paths"]["/invoices"]["options"]
    assert preflight[INTEGRATION]["type"] == "mock"
    assert {"Keylatch": []} not in preflight.get("security", [])
    assert resources["HttpApi"]["Properties"]["CorsConfiguration"]["AllowOrigins"] == ["*"]
    routes = of_type(resources, "AWS::ApiGatewayV2::Route")
    assert {each["RouteKey"] for each in routes} == {"GET /invoices", "POST /invoices"}


def test_only_these_apis_may_call_the_backend(resources):
    for permission in of_type(resources, "AWS::Lambda::Permission"):
        assert permission["Principal"] == "apigateway.amazonaws.com"
        assert re.search(r'\$\{HttpApi\}/|"Ref": "RestApi"', json.dumps(permission["SourceArn"]))


def test_the_backend_takes_its_caller_from_the_authorizer_and_never_from_a_header():
    handler = runpy.run_path(TEMPLATE.parent / "src" / "invoices.py")["handler"]
    context = {"key_id": "key_1", "customer_id": "", "scopes": "app:a", "metadata": "{}"}
    event = {
        "headers": {"keylatch-customer-id": "other"},
        "requestContext": {"authorizer": context},
    }

    reply = handler(event, None)

    assert json.loads(reply["body"])["customer_id"] is None
    assert reply["headers"]["Access-Control-Allow-Origin"] == "*"


def test_the_rest_api_has_one_stage_with_the_http_apis_variables(resources):
    [stage] = of_type(resources, "AWS::ApiGateway::Stage")
    [deployment] = of_type(resources, "AWS::ApiGateway::Deployment")
    assert "StageName" not in deployment
    assert stage["Variables"] == {
        "keylatch_project": {"Ref": "ProjectId"},
        "keylatch_scope_get": "app:invoices",
        "keylatch_scope": "app:billing",
    }
    assert stage["Variables"] == resources["HttpStage"]["Properties"]["StageVariables"]


def test_nothing_is_added_to_the_guard_functions_policy(resources):
    permissions = of_type(resources, "AWS::Lambda::Permission")
    assert {each["FunctionName"]["Ref"] for each in permissions} == {"InvoicesFunction"}


def test_a_denial_passes_on_the_code_and_the_wait(definition):
    response = definition["x-amazon-apigateway-gateway-responses"]["ACCESS_DENIED"]
    assert headers_of(response)["Retry-After"] == "context.authorizer.retry_after"
    assert headers_of(response)["Access-Control-Expose-Headers"] == "'Retry-After'"
    assert '"code":"$context.authorizer.code"' in response["responseTemplates"]["application/json"]


@pytest.mark.parametrize("name", ["ACCESS_DENIED", "UNAUTHORIZED"])
def test_a_refusal_has_the_request_id_that_the_guard_logs(definition, name):
    response = definition["x-amazon-apigateway-gateway-responses"][name]
    body = json.loads(response["responseTemplates"]["application/json"])
    assert body["request_id"] == "$context.requestId"


def test_a_page_can_read_each_of_the_rest_apis_own_replies_and_a_401_asks_for_a_bearer(definition):
    responses = definition["x-amazon-apigateway-gateway-responses"]
    assert {"DEFAULT_4XX", "DEFAULT_5XX"} <= responses.keys()
    assert {headers_of(each)["Access-Control-Allow-Origin"] for each in responses.values()} == {
        "'*'"
    }
    assert headers_of(responses["UNAUTHORIZED"])["WWW-Authenticate"] == "'Bearer'"


def test_the_gateway_response_in_the_docs_is_the_examples():
    page = (ROOT / "docs" / "reference" / "guards.md").read_text("utf-8")
    [snippet] = re.findall(r"```yaml\n(.*?)```", page, re.S)
    assert textwrap.indent(snippet, " " * 6) in TEMPLATE.read_text()
