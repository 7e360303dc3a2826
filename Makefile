# Needs Go. "test", "lint" and "ui" also need Node 20 or later.

export CGO_ENABLED := 0

VERSION ?= $(shell git describe --tags --match 'v*' --dirty 2>/dev/null)
ROUNDS ?= 100
FUZZTIME ?= 30s
BINARY := $(CURDIR)/bin/spoor
RACE_BINARY := $(BINARY)-race
BUILD = go build -ldflags '-s -w -X main.version=$(VERSION)'
TEST_FLAGS := -timeout 30m -parallel 4
TOOLS ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/spoor-tools
export TOOLS
export PATH := $(PATH):$(TOOLS)/bin
LINT_VERSION := v2.15.0
GOLANGCI_LINT ?= $(TOOLS)/golangci-lint-$(LINT_VERSION)/golangci-lint
NFPM_VERSION := v2.48.0
NFPM ?= $(TOOLS)/nfpm-$(NFPM_VERSION)/nfpm
OCB := go run go.opentelemetry.io/collector/cmd/builder@v0.165.0
# Where this fails, Spoor tries its own download.
NEED_SERVER = @[ -n "$$SPOOR_DATABASE_URL" ] || scripts/need postgres || true
UI_MODULES := ui/node_modules/.package-lock.json

.PHONY: build help run demo test test-go test-ui lint ui generate generate-go generate-types fuzz bench chaos ocb dist test-install clean
.NOTPARALLEL:

build: ## Write bin/spoor
	@[ -e $(BINARY) ] || echo 'The first build takes some minutes; later ones take seconds.'
	$(BUILD) -o $(BINARY) ./cmd/spoor

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-15s%s\n", $$1, $$2 }' $(MAKEFILE_LIST)

run: build ## Build and start
	$(NEED_SERVER)
	$(BINARY) $(ARGS)

demo: build ## Start, and fill with an invented shop's traffic
	$(NEED_SERVER)
	scripts/demo $(BINARY)

test: test-go test-ui ## Run every test; RACE=1 adds the race detector

test-go: build ## Run the Go tests, the end-to-end ones among them
	scripts/need postgres node alertmanager etcd zookeeper helm
ifeq ($(RACE),1)
	scripts/need cc
	CGO_ENABLED=1 $(BUILD) -race -o $(RACE_BINARY) ./cmd/spoor
	@# Vet would analyse every dependency once more for this build; "make lint" runs it.
	SPOOR_BINARY=$(RACE_BINARY) SPOOR_BINARY_WITHOUT_RACE=$(BINARY) scripts/test-race $(TEST_FLAGS) -vet=off
else
	SPOOR_BINARY=$(BINARY) go test $(TEST_FLAGS) ./...
endif

test-ui: build $(UI_MODULES) ## Run the web interface's unit and browser tests
	scripts/need postgres chromium
	cd ui && npm test && SPOOR_BINARY=$(BINARY) npm run e2e

lint: $(GOLANGCI_LINT) $(UI_MODULES) ## Lint Go and TypeScript
	$(GOLANGCI_LINT) run ./...
	cd ui && npm run lint

ui: $(UI_MODULES) ## Renew the committed build of the web interface
	cd ui && npm run build

generate: generate-go generate-types ui ## Renew every generated file

generate-go:
	go generate ./receiver/... ./processor/... ./exporter/... ./extension/...

generate-types: $(UI_MODULES)
	cd ui && npm run generate

fuzz: ## Run each fuzz target for FUZZTIME; FUZZ picks some by a pattern
	scripts/fuzz $(FUZZTIME) '$(FUZZ)'

bench: build ## Measure; pass options in ARGS
	go run ./bench $(ARGS)

chaos: build ## Run ROUNDS random faults under load; SEED repeats a run
	scripts/need postgres
	SPOOR_BINARY=$(BINARY) SPOOR_CHAOS_ROUNDS=$(ROUNDS) SPOOR_CHAOS_SEED=$(SEED) go test -count=1 -timeout 6h -v -run '^TestChaos$$' ./e2e

ocb: ## Build _build/spoor-collector from builder-config.yaml
	$(OCB) --config builder-config.yaml

dist: $(NFPM) ## Write release archives and Debian packages to dist/
	NFPM=$(NFPM) packaging/build $(VERSION)

test-install: ## Try go install, the archive, the package and an ocb build from outside the checkout (slow)
	scripts/need postgres
	SPOOR_TEST_INSTALL=1 go test -count=1 -timeout 2h -v -run '^TestInstall' ./e2e

clean: ## Remove what was built
	rm -rf bin dist _build

$(UI_MODULES): ui/package-lock.json
	scripts/need node
	cd ui && npm ci --no-audit --no-fund

$(GOLANGCI_LINT):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

$(NFPM):
	GOBIN=$(@D) go install github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)
