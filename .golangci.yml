version: "2"

run:
  timeout: 20m

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - misspell
    - nolintlint
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    # Imports point left only:  base ← model ← ingest ← search, metrics, profile ← alarm ← store ← api ← cli, components
    # Each stage lists what it may import, so none can import a new folder until that is given a place.
    depguard:
      rules:
        base:
          list-mode: lax
          files: ["**/internal/base/**", "!$test"]
          deny: &leftwards
            - {pkg: github.com/spoor-apm/spoor, desc: "imports point left only; see docs/architecture.md"}
          allow:
            - github.com/spoor-apm/spoor/internal/base
        model:
          list-mode: lax
          files: ["**/internal/model/**", "!$test"]
          deny: *leftwards
          allow:
            - github.com/spoor-apm/spoor/internal/base
            - github.com/spoor-apm/spoor/internal/model
        ingest:
          list-mode: lax
          files: ["**/internal/ingest/**", "!$test"]
          deny: *leftwards
          allow:
            - github.com/spoor-apm/spoor/internal/base
            - github.com/spoor-apm/spoor/internal/model
            - github.com/spoor-apm/spoor/internal/ingest
        search:
          list-mode: lax
          files: ["**/internal/search/**", "!$test"]
          deny: *leftwards
          allow:
            - github.com/spoor-apm/spoor/internal/base
            - github.com/spoor-apm/spoor/internal/model
            - github.com/spoor-apm/spoor/internal/ingest
            - github.com/spoor-apm/spoor/internal/search
        metrics:
          list-mode: lax
          files: ["**/internal/metrics/**", "!$test"]
          deny: *leftwards
          allow:
            - github.com/spoor-apm/spoor/internal/base
            - github.com/spoor-apm/spoor/internal/model
            - github.com/spoor-apm/spoor/internal/ingest
            - github.com/spoor-apm/spoor/internal/metrics
        profile:
          list-mode: lax
          files: ["**/internal/profile/**", "!$test"]
          deny: *leftwards
          allow:
            - github.com/spoor-apm/spoor/internal/base
            - github.com/spoor-apm/spoor/internal/model
            - github.com/spoor-apm/spoor/internal/ingest
            - github.com/spoor-apm/spoor/internal/profile
        alarm:
          list-mode: lax
          files: ["**/internal/alarm/**", "!$test"]
          deny: *leftwards
          allow:
            - github.com/spoor-apm/spoor/internal/base
            - github.com/spoor-apm/spoor/internal/model
            - github.com/spoor-apm/spoor/internal/ingest
            - github.com/spoor-apm/spoor/internal/search
            - github.com/spoor-apm/spoor/internal/metrics
            - github.com/spoor-apm/spoor/internal/profile
            - github.com/spoor-apm/spoor/internal/alarm
        store:
          list-mode: lax
          files: ["**/internal/store/**", "!$test"]
          deny: *leftwards
          allow:
            - github.com/spoor-apm/spoor/internal/base
            - github.com/spoor-apm/spoor/internal/model
            - github.com/spoor-apm/spoor/internal/ingest
            - github.com/spoor-apm/spoor/internal/search
            - github.com/spoor-apm/spoor/internal/metrics
            - github.com/spoor-apm/spoor/internal/profile
            - github.com/spoor-apm/spoor/internal/alarm
            - github.com/spoor-apm/spoor/internal/store
        api:
          list-mode: lax
          files: ["**/internal/api/**", "!$test"]
          deny: *leftwards
          allow:
            - github.com/spoor-apm/spoor/internal/base
            - github.com/spoor-apm/spoor/internal/model
            - github.com/spoor-apm/spoor/internal/ingest
            - github.com/spoor-apm/spoor/internal/search
            - github.com/spoor-apm/spoor/internal/metrics
            - github.com/spoor-apm/spoor/internal/profile
            - github.com/spoor-apm/spoor/internal/alarm
            - github.com/spoor-apm/spoor/internal/store
            - github.com/spoor-apm/spoor/internal/api
        product:
          files: ["!$test", "!**/internal/testutil/**", "!${base-path}/e2e/**", "!${base-path}/bench/**"]
          deny:
            - {pkg: github.com/spoor-apm/spoor/internal/testutil, desc: only tests import test support}
            - {pkg: github.com/spoor-apm/spoor/e2e, desc: only tests import test support}
            - {pkg: github.com/spoor-apm/spoor/bench, desc: only tests import test support}
        pgx:
          files: ["!$test", "!**/internal/store/**", "!**/internal/testutil/**", "!${base-path}/e2e/**", "!${base-path}/bench/**"]
          deny: [{pkg: github.com/jackc/pgx, desc: only the store speaks to PostgreSQL}]
        fiber:
          files: ["!$test", "!**/internal/api/**", "!**/extension/queryextension/**", "!**/internal/testutil/**"]
          deny: [{pkg: github.com/gofiber, desc: only the API serves its routes with Fiber}]
    errcheck:
      exclude-functions:
        - (*github.com/jackc/pgx/v5.Conn).Close
        - (github.com/jackc/pgx/v5.Tx).Rollback
    gocritic:
      disabled-checks: [appendAssign, ifElseChain, mapKey]
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets: [std-error-handling]
    paths: [node_modules]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/spoor-apm/spoor]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
