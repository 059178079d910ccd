# The system's build of the same version, if it has one: pyenv's is not optimized, and is slower.
SYSTEM_PYTHON = /usr/bin/python$(shell python3 -c 'import sys; print(*sys.version_info[:2], sep=".")')
PYTHON ?= $(shell $(SYSTEM_PYTHON) -c 'import ensurepip' 2>/dev/null && echo $(SYSTEM_PYTHON) || echo python3)
PORT ?= 8787
DATA ?= .keylatch
DYNAMODB_PORT ?= 8000
TEMPLATE ?= template.yaml
BUILD ?= .aws-sam/build
STACK ?= keylatch
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python
COMPILE := $(BIN)/uv pip compile --quiet --no-header --no-annotate
APT_INSTALL := [ "$$(id -u)" = 0 ] && apt-get update -qq && >/dev/null apt-get install -y -qq
PYTEST := $(BIN)/pytest -p tests.support.scheduling
TS := clients/typescript
SAM := .tools/sam/bin/sam
# Lambda's Python. pyenv's shim is on PATH even where it can't run, so each one is tried.
FIND_PYTHON_313 := python3.13 -c 'import sys; print(sys.executable)' \
	|| PYENV_VERSION=3.13 pyenv which python3.13 \
	|| $(BIN)/uv python find --managed-python 3.13
NO_PYTHON_313 := Building and deploying need Python 3.13. Try: $(BIN)/uv python install 3.13

# Only `make deploy`, named alone, can reach a real AWS account. Its build is a make of its own.
ifneq ($(MAKECMDGOALS),deploy)
$(if $(filter deploy,$(MAKECMDGOALS)),$(error Run `make deploy` by itself))
override AWS_ACCESS_KEY_ID := testing
override AWS_SECRET_ACCESS_KEY := testing
export AWS_ACCESS_KEY_ID AWS_SECRET_ACCESS_KEY
export AWS_DEFAULT_REGION := us-east-1
export AWS_EC2_METADATA_DISABLED := true
unexport AWS_PROFILE AWS_DEFAULT_PROFILE AWS_SESSION_TOKEN
endif
export SAM_CLI_TELEMETRY := 0
# Installs compile nothing, since most modules are never imported. So imports must keep bytecode.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: dev check test system-tools typescript mutants upgrades bench faults capacity build deploy sam-local lint format lock docs openapi browser programs proxies deploy-tools client-generator

dev: .venv/.run  ## Serve the whole stack on 127.0.0.1:PORT, and keep its data in the folder DATA
	@exec $(BIN)/keylatch dev --port $(PORT) $(if $(DATA),--data "$(DATA)")

check: lint  ## Run the linters, and the quick tests that need only Python
	QUICK_TESTS=true $(PYTEST) -n 2 -m "not slow" -rfE

# Three workers keep two cores busy, since many tests wait for a server or a timeout.
test: .venv/.dev  ## Run every check and test
	@$(MAKE) --no-print-directory -j3 system-tools lint deploy-tools client-generator
	$(PYTEST) -n 3

# One at a time, since several of them use apt. With $(MAKE), even `make -n` would install them.
system-tools:
	@MAKEFLAGS= make --no-print-directory tests/node/node_modules/.installed browser proxies typescript

mutants: .venv/.dev  ## Change the guards, and see that a test fails on each change
	PYTHONPATH=functions nice $(BIN)/python -m mutants $(ONLY) $(if $(AGAIN),--again) $(if $(TRIES),--tries $(TRIES))

upgrades: .venv/.dev deploy-tools  ## Deploy each earlier release on ministack, and upgrade it
	CI=true $(PYTEST) tests/deploy/upgrades.py

bench: .venv/.dev tests/node/node_modules/.installed $(TS)/dist/index.js  ## Measure speed on DynamoDB Local
	PYTHONPATH=functions $(BIN)/python -m bench $(ROWS)

faults: .venv/.dev tests/node/node_modules/.installed  ## Run 10,000 calls against a failing DynamoDB
	PYTHONPATH=functions $(BIN)/python -m bench.faults

capacity: .venv/.dev tests/node/node_modules/.installed  ## Price a million calls of each kind
	PYTHONPATH=functions $(BIN)/python -m bench.capacity

# Lambda can't cache bytecode, so without compileall every cold start compiles botocore again.
# The hashes go unchecked because a zip file does not keep exact times.
build: .tools/sam/.installed  ## Build the functions and the layer for `sam deploy`
	@python=$$({ $(FIND_PYTHON_313); } 2>/dev/null) || { echo "$(NO_PYTHON_313)"; exit 1; }; \
	PATH="$$(dirname "$$python"):$$PATH" $(SAM) build --template "$(TEMPLATE)" --build-dir "$(BUILD)" \
	&& "$$python" -m compileall -q --invalidation-mode unchecked-hash "$(BUILD)"

deploy:  ## Deploy or upgrade STACK in your AWS account, and check it
	@$(MAKE) --no-print-directory .venv/.run build
	@$(BIN)/python -m keylatch_cli.deploy "$(BUILD)" $(SAM) "$(STACK)" --parameters="$$PARAMETERS" \
		$(if $(filter command,$(origin AWS_PROFILE)),--profile="$$AWS_PROFILE") $(if $(filter 1,$(YES)),--yes)

sam-local: .venv/.run build  ## Serve with `sam local start-api`, which needs Docker
	docker network inspect keylatch >/dev/null 2>&1 || docker network create keylatch
	docker run --detach --rm --name keylatch-dynamodb --network keylatch \
		--publish 127.0.0.1:$(DYNAMODB_PORT):8000 amazon/dynamodb-local \
		-jar DynamoDBLocal.jar -inMemory -sharedDb -disableTelemetry
	trap 'docker stop keylatch-dynamodb' EXIT; trap exit INT TERM; \
	$(BIN)/python -m keylatch_cli.sam_local "$(BUILD)" --url http://127.0.0.1:$(PORT) \
		--dynamodb http://127.0.0.1:$(DYNAMODB_PORT) --from-containers http://keylatch-dynamodb:8000 \
	&& $(SAM) local start-api --template "$(BUILD)/local.json" --env-vars "$(BUILD)/env.json" \
		--docker-network keylatch --port $(PORT) --warm-containers LAZY

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=functions $(BIN)/lint-imports
	$(BIN)/cfn-lint template.yaml examples/api-gateway/template.yaml

format: .venv/.dev
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format .

docs: openapi  ## Write the OpenAPI document, and the manual's pages of commands and parameters
	$(BIN)/python -m keylatch_cli.reference docs/reference

openapi: .venv/.run
	$(BIN)/python -m keylatch_cli.openapi functions/console/openapi.json

lock: $(BIN)/uv  ## Pin the dependencies of pyproject.toml again
	$(COMPILE) --universal --python-version 3.11 pyproject.toml --group dev -o requirements/dev.txt
	$(COMPILE) --python-version 3.13 --python-platform linux --group layer \
		-c requirements/dev.txt -o shared/requirements.txt
	$(COMPILE) --python-version 3.13 --python-platform linux --group engine \
		-c requirements/dev.txt -o engine/requirements.txt
	$(COMPILE) --universal --python-version 3.11 --group sam -o requirements/sam.txt
	$(COMPILE) --universal --python-version 3.13 --group ministack -o requirements/ministack.txt
	$(COMPILE) --universal --python-version 3.11 --group client-generator \
		-o requirements/client-generator.txt

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Keylatch needs Python 3.11 or later: set PYTHON.")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check uv

.venv/.run: pyproject.toml requirements/dev.txt | $(BIN)/uv
	$(INSTALL) -c requirements/dev.txt -e .
	@touch $@

.venv/.dev: .venv/.run clients/python/pyproject.toml
	$(INSTALL) -r requirements/dev.txt -e clients/python
	@touch $@

# What the tests run. Root on Debian gets what is missing; elsewhere those tests say so and skip.
programs:
	@for pair in curl:curl jq:jq java:default-jre-headless npm:npm; do \
		command -v $${pair%:*} >/dev/null || { $(APT_INSTALL) $${pair#*:}; } \
		|| echo "$${pair%:*} is missing, so the tests that need it will be skipped."; done

# The tests start their own on loopback, so the services that Debian sets up are turned off.
proxies: | programs
	@for name in nginx caddy; do \
		PATH="$$PATH:/usr/sbin" command -v $$name >/dev/null || if $(APT_INSTALL) $$name; then \
			{ systemctl disable $$name; invoke-rc.d $$name stop; } >/dev/null 2>&1 || true; \
		else echo "$$name is missing, so the tests that need it will be skipped."; fi; done
	@command -v traefik >/dev/null || [ -x .tools/traefik/bin/traefik ] \
		|| { command -v micromamba >/dev/null && micromamba create --quiet --yes \
			--prefix "$(CURDIR)/.tools/traefik" --override-channels --channel conda-forge traefik=3.7; } \
		|| echo "Traefik is missing, and micromamba did not install it, so its tests will be skipped."

# DynamoDB Local and the vendors' SDKs. Without npm, the tests that need them say so and skip.
tests/node/node_modules/.installed: tests/node/package-lock.json | programs
	@if command -v npm >/dev/null; then \
		npm ci --prefix tests/node --ignore-scripts --silent && touch $@; \
	else echo "npm is missing, so DynamoDB Local and the vendors' SDKs are not installed."; fi

typescript: $(TS)/dist/index.js  ## Compile and lint the TypeScript client
	@if command -v npm >/dev/null; then npm run --prefix $(TS) --silent lint; fi

$(TS)/dist/index.js: $(TS)/node_modules/.installed $(TS)/tsconfig.json $(wildcard $(TS)/src/*.ts)
	@if command -v npm >/dev/null; then npm run --prefix $(TS) --silent build; fi

$(TS)/node_modules/.installed: $(TS)/package-lock.json | programs
	@if command -v npm >/dev/null; then npm ci --prefix $(TS) --ignore-scripts --silent && touch $@; \
	else echo "npm is missing, so the TypeScript client is neither compiled nor linted."; fi

# The console's tests use a Chromium on PATH, or else Playwright's own. The shell is the quickest.
browser: .venv/.dev
	@command -v chromium-headless-shell >/dev/null \
		|| { $(APT_INSTALL) chromium-headless-shell; } \
		|| command -v chromium >/dev/null \
		|| $(BIN)/playwright install chromium \
		|| echo "Chromium could not be installed, so the console's tests will be skipped."

deploy-tools: .tools/sam/.installed .tools/ministack/.installed

client-generator: .tools/client-generator/.installed

.tools/%/.installed: requirements/%.txt | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(@D)
	$(BIN)/uv pip install --quiet --python $(@D) -r $<
	@touch $@

# ministack runs the functions on its own Python. Without one, the deployment's tests say so and skip.
.tools/ministack/.installed: requirements/ministack.txt | $(BIN)/uv
	@if python=$$({ $(FIND_PYTHON_313); } 2>/dev/null); then \
		$(BIN)/uv venv --quiet --clear --python "$$python" $(@D) \
		&& $(BIN)/uv pip install --quiet --python $(@D) -r $< && touch $@; \
	else echo "$(NO_PYTHON_313)"; fi
