openapi: "3.0.3"
info:
  title: Spoor
  version: "1"
  description: The routes of the query extension. Times are RFC 3339. api.md has the conventions, the error codes and the limits.
  license: {name: Apache-2.0}
servers:
  - {url: "http://127.0.0.1:8088"}
security:
  - {}
  - {password: []}
  - {token: []}
paths:
  /healthz:
    get:
      operationId: health
      tags: [status]
      summary: "200 while spans can be written and read, else 503"
      security: []
      responses:
        "200": {description: OK, content: {application/json: {schema: {type: object, required: [status], properties: {status: {type: string}}}}}}
        default: {$ref: "#/components/responses/Error"}
  /graphql:
    post:
      operationId: graphql
      tags: [graphql]
      summary: "SkyWalking's query protocol; see graphql.md"
      parameters:
        - {name: group, in: query, description: Narrows every field to the services of one group, schema: {type: string}}
        - {name: environment, in: query, description: Narrows every field to the services of one environment, schema: {type: string}}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [query]
              properties: {query: {type: string}, operationName: {type: string, nullable: true}, variables: {type: object, nullable: true, additionalProperties: true}}
      responses:
        "200": &graphql
          description: The data, or errors, or both
          content:
            application/json:
              schema:
                type: object
                properties:
                  data: {type: object, nullable: true, additionalProperties: true}
                  errors: {type: array, items: {type: object, additionalProperties: true}}
        default: *graphql
  /api/v1/status:
    get:
      operationId: status
      tags: [status]
      summary: Health, intake counts, storage and retention
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/me:
    get:
      operationId: getCaller
      tags: [access]
      summary: Who is asking, and in which role
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Caller"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/tokens:
    get:
      operationId: listTokens
      tags: [access]
      summary: The tokens, without their secrets
      description: For admins only.
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Tokens"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addToken
      tags: [access]
      summary: Make a token. No other answer shows its secret
      description: Refused to a token, and while no login is set.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [name]
              properties:
                name: {type: string, maxLength: 64}
                role: {type: string, enum: [viewer, admin], default: viewer}
                expires: {type: string, default: 90d, description: "An RFC 3339 time, or a length, up to 1825d."}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Token"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/tokens/{name}:
    delete:
      operationId: revokeToken
      tags: [access]
      summary: Revoke a token, and list those that are left
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Tokens"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/changes:
    get:
      operationId: listChanges
      tags: [access]
      summary: Who changed what, newest first
      parameters:
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - {$ref: "#/components/parameters/cursor"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Changes"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/requests:
    get:
      operationId: listRequests
      tags: [traces]
      summary: Search requests, or all spans
      description: The preset gives the defaults of the range, sort and limit.
      parameters:
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/instance"}
        - {$ref: "#/components/parameters/endpoint"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: preset, in: query, schema: {type: string, enum: [L1min, s100in1hr, L100, s100], default: L1min}}
        - {name: sort, in: query, schema: {type: string, enum: [newest, oldest, slowest]}}
        - {$ref: "#/components/parameters/all"}
        - {name: total, in: query, schema: {type: string, enum: [exact, quick, none], default: exact}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000}}
        - {$ref: "#/components/parameters/cursor"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Requests"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/search/fields:
    get:
      operationId: listFields
      tags: [traces]
      summary: The fields and attribute keys that a query can name
      responses:
        "200":
          description: OK
          content: {application/json: {schema: {type: object, required: [fields], properties: {fields: {type: array, items: {type: string}}}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/aggregate:
    get:
      operationId: aggregate
      tags: [questions]
      summary: The count, errors and percentiles of a search, by group and over time
      parameters:
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/instance"}
        - {$ref: "#/components/parameters/endpoint"}
        - {$ref: "#/components/parameters/all"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: by, in: query, schema: {type: string}, description: "Up to 4 fields or keys, parted by commas. Without it there is one group."}
        - {name: step, in: query, schema: {type: string}, description: "Such as 30s, 5m or 1d, or auto. Without it there are no points."}
        - {name: sort, in: query, schema: {type: string, enum: [count, errors, total_ms, avg_ms, p50_ms, p95_ms, p99_ms], default: count}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 50}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Aggregate"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/heatmap:
    get:
      operationId: heatmap
      tags: [questions]
      summary: How many spans of a search took how long, over time
      parameters:
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/instance"}
        - {$ref: "#/components/parameters/endpoint"}
        - {$ref: "#/components/parameters/all"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: step, in: query, schema: {type: string}, description: "The default is the shortest round one that gives about 120 steps or fewer."}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Heatmap"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/facets:
    get:
      operationId: facets
      tags: [questions]
      summary: The keys that the spans of a search have, with their commonest values
      parameters:
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/instance"}
        - {$ref: "#/components/parameters/endpoint"}
        - {$ref: "#/components/parameters/all"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 100, default: 5}, description: Values of each key.}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Facets"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/compare:
    get:
      operationId: compare
      tags: [questions]
      summary: The values that set a part of a search apart from its rest
      parameters:
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/instance"}
        - {$ref: "#/components/parameters/endpoint"}
        - {$ref: "#/components/parameters/all"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: selection, in: query, schema: {type: string, maxLength: 2000}, description: "A keyword query, such as duration>1s. It or one of the two times is required."}
        - {name: selection_from, in: query, schema: {type: string, format: date-time}}
        - {name: selection_to, in: query, schema: {type: string, format: date-time}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 100, default: 20}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Comparison"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/errors:
    get:
      operationId: listErrors
      tags: [questions]
      summary: Exceptions and failures, counted where they began
      parameters:
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/instance"}
        - {$ref: "#/components/parameters/endpoint"}
        - {$ref: "#/components/parameters/all"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: sort, in: query, schema: {type: string, enum: [count, newest], default: count}, description: "newest puts first those that were not seen before, by first_seen."}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Errors"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/statements:
    get:
      operationId: listStatements
      tags: [questions]
      summary: Database statements with their literals folded, by total time
      parameters:
        - {$ref: "#/components/parameters/q"}
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/instance"}
        - {$ref: "#/components/parameters/endpoint"}
        - {$ref: "#/components/parameters/all"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Statements"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/explain:
    get:
      operationId: explain
      tags: [questions]
      summary: What changed between a baseline and a period, the likeliest cause first
      parameters:
        - {name: from, in: query, schema: {type: string, format: date-time}, description: The default is 15 minutes before to.}
        - {$ref: "#/components/parameters/to"}
        - {name: baseline_from, in: query, schema: {type: string, format: date-time}, description: "By default the baseline is as long as the period, and at least 10 minutes."}
        - {name: baseline_to, in: query, schema: {type: string, format: date-time}, description: The default is from.}
        - {name: service, in: query, schema: {type: string}, description: Look only at this service and at what its requests called.}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/endpoint"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Explanation"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/traces/{id}:
    get:
      operationId: getTrace
      tags: [traces]
      summary: A trace, in display order
      parameters:
        - {$ref: "#/components/parameters/trace"}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 50000, default: 10000}}
        - {$ref: "#/components/parameters/cursor"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Trace"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/traces/{id}/outline:
    get:
      operationId: getOutline
      tags: [traces]
      summary: A whole trace in compact columns
      parameters:
        - {$ref: "#/components/parameters/trace"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Outline"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/traces/{id}/spans/{span_id}:
    get:
      operationId: getSpan
      tags: [traces]
      summary: One span of a trace
      parameters:
        - {$ref: "#/components/parameters/trace"}
        - {name: span_id, in: path, required: true, schema: {type: string}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Span"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/traces/{id}/matches:
    get:
      operationId: findInTrace
      tags: [traces]
      summary: The spans of a trace that have some words
      description: >-
        Each word must occur, in any case, in a span's fields, status, events, links, resource, scope, payload or log lines
        (of the trace's first 5,000). An attribute reads key=value, and * stands for any text. A span id or a sequence finds its span.
      parameters:
        - {$ref: "#/components/parameters/trace"}
        - {name: q, in: query, required: true, schema: {type: string, maxLength: 500}, description: Up to 32 words.}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [span_ids]
                properties:
                  span_ids: {type: array, items: {type: string}, description: In display order.}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/traces/{id}/otlp:
    get:
      operationId: downloadTrace
      tags: [traces]
      summary: A trace as an OTLP JSON file
      parameters:
        - {$ref: "#/components/parameters/trace"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/OTLP"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/services:
    get:
      operationId: listServices
      tags: [services]
      summary: Every name that a service within retention bears
      parameters:
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [services]
                properties:
                  services: {type: array, items: {$ref: "#/components/schemas/Service"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/services/{name}/instances:
    get:
      operationId: listInstances
      tags: [services]
      summary: A service's instances and their properties
      parameters:
        - {$ref: "#/components/parameters/serviceInPath"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [instances]
                properties:
                  instances: {type: array, items: {$ref: "#/components/schemas/Instance"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/overview:
    get:
      operationId: overview
      tags: [services]
      summary: Traffic and latency by service
      parameters:
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/trim"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [services]
                properties:
                  services: {type: array, items: {$ref: "#/components/schemas/Stats"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/services/{name}/endpoints:
    get:
      operationId: listEndpoints
      tags: [services]
      summary: Traffic and latency by endpoint
      parameters:
        - {$ref: "#/components/parameters/serviceInPath"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/trim"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [endpoints]
                properties:
                  endpoints: {type: array, items: {$ref: "#/components/schemas/Stats"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/services/{name}/instance-stats:
    get:
      operationId: listInstanceStats
      tags: [services]
      summary: Traffic and latency by instance
      parameters:
        - {$ref: "#/components/parameters/serviceInPath"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/trim"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [instances]
                properties:
                  instances: {type: array, items: {$ref: "#/components/schemas/Stats"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/services/{name}/databases:
    get:
      operationId: listDatabases
      tags: [services]
      summary: The databases and caches that a service calls
      parameters:
        - {$ref: "#/components/parameters/serviceInPath"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/trim"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [databases]
                properties:
                  databases: {type: array, items: {$ref: "#/components/schemas/Stats"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/topology:
    get:
      operationId: topology
      tags: [services]
      summary: The service map
      parameters:
        - {$ref: "#/components/parameters/service"}
        - {name: apart, in: query, schema: {type: boolean, default: false}, description: Gives services of one name a node each.}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {$ref: "#/components/parameters/trim"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [nodes, edges, minutes]
                properties:
                  minutes: {type: number, description: "The minutes of the range that have passed, by which to divide calls."}
                  nodes: {type: array, items: {$ref: "#/components/schemas/Node"}}
                  edges: {type: array, items: {$ref: "#/components/schemas/Edge"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/slow-statements:
    get:
      operationId: listSlowStatements
      tags: [services]
      summary: The slowest database statements
      parameters:
        - {name: database, in: query, schema: {type: string}}
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 20}}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [statements]
                properties:
                  statements: {type: array, items: {$ref: "#/components/schemas/Statement"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/metrics:
    get:
      operationId: listMetrics
      tags: [metrics]
      summary: The metrics computed from spans
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [metrics]
                properties:
                  metrics: {type: array, items: {$ref: "#/components/schemas/Metric"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/metrics/{name}:
    get:
      operationId: getMetric
      tags: [metrics]
      summary: A metric's series
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
        - {name: entity, in: query, schema: {type: string}}
        - {$ref: "#/components/parameters/service"}
        - {name: step, in: query, schema: {type: string, enum: [minute, hour]}, description: The default follows the range.}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: by, in: query, schema: {type: string}, description: "Merges entities by these labels, with commas between them; '-' merges all."}
        - {$ref: "#/components/parameters/groups"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [step_seconds, series]
                properties:
                  step_seconds: {type: number}
                  series: {type: array, items: {$ref: "#/components/schemas/Series"}}
                  groups: {type: integer, description: "Where series are grouped: how many groups there are before the limit."}
                  keys: {type: array, items: {type: string}, description: And the labels that they can be grouped by.}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/meters:
    get:
      operationId: listMeters
      tags: [metrics]
      summary: The metrics that agents reported
      parameters:
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/instance"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [meters]
                properties:
                  meters: {type: array, items: {$ref: "#/components/schemas/Meter"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/meters/{name}:
    get:
      operationId: getMeter
      tags: [metrics]
      summary: A reported metric's series
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/instance"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: value, in: query, schema: {type: string}, description: "level, rate, mean, or up to 5 percentiles such as p50,p99.9. Without this and the next three, the series are as reported."}
        - {name: by, in: query, schema: {type: string}, description: "Up to 16 labels, with commas between them, or '-' for one group. The default is every label."}
        - {name: combine, in: query, schema: {type: string, enum: [sum, avg, min, max], default: sum}, description: What a group makes of levels and rates.}
        - {name: label, in: query, schema: {type: array, items: {type: string}}, description: "KEY=VALUE, which a series must have."}
        - {$ref: "#/components/parameters/groups"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [step_seconds, truncated, series]
                properties:
                  step_seconds: {type: integer}
                  truncated: {type: boolean}
                  series: {type: array, items: {$ref: "#/components/schemas/MeterSeries"}}
                  groups: {type: integer, description: "Where series are grouped: how many groups there are before the limit."}
                  keys: {type: array, items: {type: string}, description: And the labels that they can be grouped by.}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/logs:
    get:
      operationId: listLogs
      tags: [logs]
      summary: Search logs
      description: All filters must hold. With trace_id, always oldest first and with no default range.
      parameters:
        - {$ref: "#/components/parameters/logSearch"}
        - {$ref: "#/components/parameters/logText"}
        - {$ref: "#/components/parameters/logSeverity"}
        - {$ref: "#/components/parameters/logTrace"}
        - {$ref: "#/components/parameters/logSpan"}
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/instance"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: sort, in: query, schema: {type: string, enum: [newest, oldest], default: newest}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 5000, default: 200}}
        - {$ref: "#/components/parameters/cursor"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [logs, next]
                properties:
                  logs: {type: array, items: {$ref: "#/components/schemas/Log"}}
                  next: {type: string, nullable: true}
                  keywords: {type: array, items: {type: string}, description: What search looked for in the bodies.}
                  hint: {type: string, description: Why search may not mean what was meant. Only on a first page.}
                  suggested_query: {type: string, description: The search that the hint proposes.}
                  trace_id: {type: string, description: The trace that search names when the range or a filter hides its lines.}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/logs/summary:
    get:
      operationId: summarizeLogs
      tags: [logs]
      summary: The count, the volume by level and the commonest patterns of the lines that a search finds
      parameters:
        - {$ref: "#/components/parameters/logSearch"}
        - {$ref: "#/components/parameters/logText"}
        - {$ref: "#/components/parameters/logSeverity"}
        - {$ref: "#/components/parameters/logTrace"}
        - {$ref: "#/components/parameters/logSpan"}
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/instance"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: step, in: query, schema: {type: string}, description: "Such as 30s, 5m or 1d. The default is the shortest round one that gives about 120 steps or fewer."}
      responses:
        "200":
          description: OK
          content: {application/json: {schema: {$ref: "#/components/schemas/LogSummary"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/logs/around:
    get:
      operationId: logsAround
      tags: [logs]
      summary: A line among those before and after it
      description: Oldest first. Pass the line's service and instance for what that process wrote.
      parameters:
        - {name: cursor, in: query, required: true, schema: {type: string}, description: The line's own.}
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/instance"}
        - {name: before, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 50}}
        - {name: after, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 50}}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [logs, more_before, more_after]
                properties:
                  logs: {type: array, items: {$ref: "#/components/schemas/Log"}}
                  more_before: {type: boolean}
                  more_after: {type: boolean}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/events:
    get:
      operationId: listEvents
      tags: [logs]
      summary: Life-cycle events, such as starts and deployments
      parameters:
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 5000, default: 200}}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [events]
                properties:
                  events: {type: array, items: {$ref: "#/components/schemas/Event"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/alarms:
    get:
      operationId: listAlarms
      tags: [alarms]
      summary: The alarms that overlap the range, firing ones first
      parameters:
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {name: rule, in: query, schema: {type: string}}
        - {name: state, in: query, schema: {type: string, enum: [firing, recovered]}}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 200}}
        - {$ref: "#/components/parameters/cursor"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [alarms, next]
                properties:
                  alarms: {type: array, items: {$ref: "#/components/schemas/Alarm"}}
                  next: {type: string, nullable: true}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/alarms/{id}:
    get:
      operationId: getAlarm
      tags: [alarms]
      summary: One alarm
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Alarm"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/alarm-rules:
    get:
      operationId: getRules
      tags: [alarms]
      summary: The rules and hooks in force
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/RulesInForce"}}}}
        default: {$ref: "#/components/responses/Error"}
    put:
      operationId: putRules
      tags: [alarms]
      summary: Store rules in place of the configured ones
      description: For admins only.
      requestBody: {required: true, content: {application/json: {schema: {type: object, required: [text], properties: {text: {type: string}}}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/RulesInForce"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: deleteRules
      tags: [alarms]
      summary: Go back to the configured rules
      description: For admins only.
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/RulesInForce"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/alarm-rules/metrics:
    get:
      operationId: listRuleMetrics
      tags: [alarms]
      summary: "What rules can read: derived metrics, the last week's meters and events, and an example of each search"
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [metrics]
                properties:
                  metrics:
                    type: array
                    items:
                      type: object
                      required: [name, kind, scope, unit]
                      properties:
                        name: {type: string}
                        kind: {type: string, enum: [metric, meter, events, logs, requests]}
                        scope: {type: string, description: "As an alarm's. Empty for an event, whose source decides."}
                        unit: {type: string}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/alarm-rules/validate:
    post:
      operationId: validateRules
      tags: [alarms]
      summary: Check settings without storing them
      requestBody: {required: true, content: {application/json: {schema: {type: object, required: [text], properties: {text: {type: string}}}}}}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [valid, errors, warnings, rules, hooks]
                properties:
                  valid: {type: boolean}
                  errors: {type: array, items: {$ref: "#/components/schemas/Problem"}}
                  warnings: {type: array, items: {$ref: "#/components/schemas/Problem"}}
                  rules: {type: array, items: {$ref: "#/components/schemas/Rule"}}
                  hooks: {type: array, items: {$ref: "#/components/schemas/Hook"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/alarm-rules/backtest:
    post:
      operationId: backtestRules
      tags: [alarms]
      summary: Run rules over stored metrics
      description: Rules that would read over 1,000,000 points for one minute's check get 422 `too_large`.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              properties:
                text: {type: string}
                from: {type: string, format: date-time}
                to: {type: string, format: date-time}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [from, to, results]
                properties:
                  from: {type: string, format: date-time}
                  to: {type: string, format: date-time}
                  results: {type: array, items: {$ref: "#/components/schemas/Backtest"}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/alarm-hooks/test:
    post:
      operationId: testHook
      tags: [alarms]
      summary: Send a test notification
      description: For admins only.
      requestBody:
        required: true
        content: {application/json: {schema: {type: object, required: [hook], properties: {hook: {type: string}, text: {type: string}}}}}
      responses:
        "200":
          description: OK
          content:
            application/json: {schema: {type: object, required: [ok, error], properties: {ok: {type: boolean}, error: {type: string, nullable: true}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/incidents:
    get:
      operationId: listIncidents
      tags: [alarms]
      summary: The incidents that overlap the range, open ones first, each with its leading alarm
      parameters:
        - {$ref: "#/components/parameters/service"}
        - {$ref: "#/components/parameters/group"}
        - {$ref: "#/components/parameters/environment"}
        - {name: rule, in: query, schema: {type: string}}
        - {name: state, in: query, schema: {type: string, enum: [firing, recovered]}}
        - {$ref: "#/components/parameters/from"}
        - {$ref: "#/components/parameters/to"}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 200, default: 50}}
        - {$ref: "#/components/parameters/cursor"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [incidents, next]
                properties:
                  incidents: {type: array, items: {$ref: "#/components/schemas/Incident"}}
                  next: {type: string, nullable: true}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/incidents/{id}:
    get:
      operationId: getIncident
      tags: [alarms]
      summary: One incident with its alarms, or the incident that it has become part of
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Incident"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/services/{name}/profilers:
    get:
      operationId: listProfilers
      tags: [profiles]
      summary: The live instances of a service, and the kinds of task that each can run
      parameters:
        - {$ref: "#/components/parameters/serviceInPath"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {type: object, required: [profilers], properties: {profilers: {type: array, items: {$ref: "#/components/schemas/Profiler"}}}}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/profile-tasks:
    get:
      operationId: listProfileTasks
      tags: [profiles]
      summary: Profiling tasks, the newest first
      parameters:
        - {$ref: "#/components/parameters/service"}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/ProfileTasks"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addProfileTask
      tags: [profiles]
      summary: Have agents profile an endpoint or a process
      description: For admins only. 409 while a task that it cannot run beside has not finished.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [service]
              properties:
                kind: {type: string, enum: [trace, pprof, async-profiler], description: trace by default.}
                service: {type: string, maxLength: 1024}
                instances: {type: array, maxItems: 1000, items: {type: string}, description: All by default.}
                duration_minutes: {type: integer, minimum: 1, maximum: 20, description: "Up to 15 but for async-profiler. 5 by default for trace, else 1."}
                endpoint: {type: string, maxLength: 1024, description: Required for trace.}
                min_duration_ms: {type: integer, minimum: 0, maximum: 600000}
                period_ms: {type: integer, minimum: 10, maximum: 600000, description: 10 by default.}
                max_samples: {type: integer, minimum: 1, maximum: 9, description: "Requests for each instance, 5 by default."}
                events: {type: array, items: {type: string}, description: "cpu by default; see profiling.md."}
                rate: {type: integer, description: For pprof's block and mutex.}
                options: {type: string, description: "For async-profiler; see profiling.md."}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/ProfileTask"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/profile-tasks/{id}:
    get:
      operationId: getProfileTask
      tags: [profiles]
      summary: A task, each instance's progress, and the requests that were sampled
      parameters:
        - {$ref: "#/components/parameters/profileTask"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/ProfileTaskDetail"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/profile-tasks/{id}/flamegraph:
    get:
      operationId: getFlameGraph
      tags: [profiles]
      summary: A task's stacks as one tree
      parameters:
        - {$ref: "#/components/parameters/profileTask"}
        - {$ref: "#/components/parameters/profileInstance"}
        - {$ref: "#/components/parameters/profileSegment"}
        - {$ref: "#/components/parameters/profileTrace"}
        - {$ref: "#/components/parameters/profileSpan"}
        - {$ref: "#/components/parameters/profileChildren"}
        - {$ref: "#/components/parameters/profileLines"}
        - {name: measure, in: query, schema: {type: string}, description: One of the answer's measures.}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 100000, default: 100000}, description: Keeps this many of the widest frames.}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/FlameGraph"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/profile-tasks/{id}/pprof:
    get:
      operationId: downloadProfile
      tags: [profiles]
      summary: The same stacks as a pprof file
      parameters:
        - {$ref: "#/components/parameters/profileTask"}
        - {$ref: "#/components/parameters/profileInstance"}
        - {$ref: "#/components/parameters/profileSegment"}
        - {$ref: "#/components/parameters/profileTrace"}
        - {$ref: "#/components/parameters/profileSpan"}
        - {$ref: "#/components/parameters/profileChildren"}
        - {$ref: "#/components/parameters/profileLines"}
      responses:
        "200": {description: OK, content: {application/gzip: {schema: {type: string, format: binary}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/traces/{id}/profiles:
    get:
      operationId: listProfiledSpans
      tags: [profiles]
      summary: The spans of a trace that a task has sampled
      parameters:
        - {$ref: "#/components/parameters/trace"}
        - {name: start, in: query, schema: {type: string, format: date-time}, description: "When the trace began, which spares reading it where no task ran."}
      responses:
        "200": {description: OK, content: {application/json: {schema: {type: object, required: [spans], properties: {spans: {type: array, items: {$ref: "#/components/schemas/ProfiledSpan"}}}}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/mutes:
    get:
      operationId: listMutes
      tags: [alarms]
      summary: The mutes in force
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Mutes"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: addMute
      tags: [alarms]
      summary: Keep hooks from being told of some alarms for a while
      description: For admins only. An alarm must fit every field that is given.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [until]
              properties:
                service: {type: string, maxLength: 1024, description: Either end of a relation.}
                group: {type: string, maxLength: 1024}
                environment: {type: string, maxLength: 1024}
                rule: {type: string, maxLength: 1024}
                tag: {type: string, maxLength: 1024, description: "A key, or key=value."}
                until: {type: string, description: "An RFC 3339 time, or a length such as 30m, 2h or 7d."}
                reason: {type: string, maxLength: 1024}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Mute"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: removeMuteByQuery
      tags: [alarms]
      summary: The same as DELETE /api/v1/mutes/{id}
      parameters:
        - {name: id, in: query, required: true, schema: {type: string}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Mutes"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/mutes/{id}:
    delete:
      operationId: removeMute
      tags: [alarms]
      summary: End a mute early, and list those that are left
      parameters:
        - {name: id, in: path, required: true, schema: {type: string}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/Mutes"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/kept-traces:
    get:
      operationId: listKeptTraces
      tags: [traces]
      summary: The traces that stand outside retention, once for each reason
      parameters:
        - {name: reason, in: query, schema: {type: string, enum: [person, alarm, import]}}
        - {name: import, in: query, description: The id of an import., schema: {type: string}}
        - {name: q, in: query, description: "Text in the id, service, name, note or rule, in any case.", schema: {type: string, maxLength: 256}}
        - {name: sort, in: query, schema: {type: string, enum: [newest, slowest, largest, errors], default: newest}}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - {name: cursor, in: query, description: The next of the page before., schema: {type: string}}
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                type: object
                required: [traces, total, next, usage, editable]
                properties:
                  traces: {type: array, items: {$ref: "#/components/schemas/KeptTrace"}}
                  total: {type: integer}
                  next: {type: string, nullable: true}
                  usage:
                    type: object
                    required: [chosen, alarms]
                    properties:
                      chosen: {$ref: "#/components/schemas/Room"}
                      alarms: {$ref: "#/components/schemas/Room"}
                  editable: {type: boolean}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/kept-traces/{id}:
    parameters:
      - {name: id, in: path, required: true, description: "A trace's hex id, or the agent's own.", schema: {type: string}}
    get:
      operationId: listHolds
      tags: [traces]
      summary: Why a trace is kept. The list is empty if it is not
      responses:
        "200": {description: The holds, content: {application/json: {schema: {$ref: "#/components/schemas/Holds"}}}}
        default: {$ref: "#/components/responses/Error"}
    put:
      operationId: keepTrace
      tags: [traces]
      summary: Keep a trace and its logs past retention, or change its note
      requestBody:
        content: {application/json: {schema: {type: object, properties: {note: {type: string, maxLength: 4000}}}}}
      responses:
        "200": {description: The holds, content: {application/json: {schema: {$ref: "#/components/schemas/Holds"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: releaseTrace
      tags: [traces]
      summary: Let go of a trace that a person kept
      responses:
        "200": {description: The holds that are left, content: {application/json: {schema: {$ref: "#/components/schemas/Holds"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/imports:
    get:
      operationId: listImports
      tags: [traces]
      summary: The imported files, newest first
      responses:
        "200": {description: The files, content: {application/json: {schema: {$ref: "#/components/schemas/Imports"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: beginImport
      tags: [traces]
      summary: Import a file, or its first part. A bad file answers 200, with problems
      parameters:
        - {name: name, in: query, schema: {type: string, maxLength: 256}}
        - {name: size, in: query, description: "Of the whole file, if the body is not all of it.", schema: {type: integer}}
      requestBody:
        content: {application/octet-stream: {schema: {type: string, format: binary}}}
      responses:
        "200": {description: How far it has got, content: {application/json: {schema: {$ref: "#/components/schemas/Import"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/imports/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
    get:
      operationId: getImport
      tags: [traces]
      summary: One imported file
      responses:
        "200": {description: The file, content: {application/json: {schema: {$ref: "#/components/schemas/Import"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: resumeImport
      tags: [traces]
      summary: Send the part that begins at the last answer's received, or nothing if that is the end, until the answer is done
      parameters:
        - {name: offset, in: query, required: true, schema: {type: integer}}
      requestBody:
        content: {application/octet-stream: {schema: {type: string, format: binary}}}
      responses:
        "200": {description: How far it has got, content: {application/json: {schema: {$ref: "#/components/schemas/Import"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: removeImport
      tags: [traces]
      summary: Remove a file, with the traces that nothing else holds
      responses:
        "200": {description: The files that are left, content: {application/json: {schema: {$ref: "#/components/schemas/Imports"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/uav-probes:
    get:
      operationId: listUavProbes
      tags: [uav]
      summary: The UAV probes that were added or switched, and the networks that may be called
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/UavProbes"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      operationId: setUavProbe
      tags: [uav]
      summary: Add a probe, and turn any of its switches
      description: Needs credentials, or a direct request to a loopback listener. Only listed networks are called. A switch that is left out stays as it is; see uav.md.
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [address]
              properties:
                address: {type: string, description: "The application's host:port, or its URL."}
                application: {type: string, maxLength: 200, description: "Its id. The default is the URL's path, or else the only one listed at the address."}
                agent: {type: string, description: "The monitor agent's port or host:port, or empty for none. The default is as listed."}
                light: {type: boolean}
                heavy: {type: boolean, description: Turning it on turns light on too.}
                log_ids: {type: boolean, description: Likewise.}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/ProbeState"}}}}
        default: {$ref: "#/components/responses/Error"}
    delete:
      operationId: forgetUavProbe
      tags: [uav]
      summary: Take a probe off the list, and list the rest. Its switches stay as they are
      parameters:
        - {name: address, in: query, required: true, schema: {type: string}}
        - {name: application, in: query, schema: {type: string}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/UavProbes"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v1/uav-probes/state:
    get:
      operationId: getUavProbe
      tags: [uav]
      summary: Ask a probe for its switches, and its monitor agent for its jobs
      description: It calls out, so it needs what the POST needs. The parameters are that body's.
      parameters:
        - {name: address, in: query, required: true, schema: {type: string}}
        - {name: application, in: query, schema: {type: string}}
        - {name: agent, in: query, schema: {type: string}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/ProbeState"}}}}
        default: {$ref: "#/components/responses/Error"}
  /jaeger/api/services:
    get:
      operationId: jaegerServices
      tags: [jaeger]
      summary: Service names
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/JaegerNames"}}}}
        default: {$ref: "#/components/responses/JaegerFailure"}
  /jaeger/api/services/{name}/operations:
    get:
      operationId: jaegerOperationNames
      tags: [jaeger]
      summary: A service's operation names
      parameters:
        - {$ref: "#/components/parameters/serviceInPath"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/JaegerNames"}}}}
        default: {$ref: "#/components/responses/JaegerFailure"}
  /jaeger/api/operations:
    get:
      operationId: jaegerOperations
      tags: [jaeger]
      summary: A service's operations and their kinds
      parameters:
        - {name: service, in: query, required: true, schema: {type: string}}
        - {name: spanKind, in: query, schema: {type: string}}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [data, total, limit, offset, errors]
                properties:
                  data: {type: array, items: {$ref: "#/components/schemas/JaegerOperation"}}
                  total: {type: integer}
                  limit: {type: integer}
                  offset: {type: integer}
                  errors: {type: array, items: {$ref: "#/components/schemas/JaegerError"}, nullable: true}
        default: {$ref: "#/components/responses/JaegerFailure"}
  /jaeger/api/traces:
    get:
      operationId: jaegerSearch
      tags: [jaeger]
      summary: Search traces, the latest first
      parameters:
        - {$ref: "#/components/parameters/service"}
        - {name: operation, in: query, schema: {type: string}}
        - {name: start, in: query, schema: {type: integer}, description: Unix microseconds. The default is two days before end.}
        - {name: end, in: query, schema: {type: integer}, description: Unix microseconds.}
        - {name: minDuration, in: query, schema: {type: string}, description: Such as 1.5s.}
        - {name: maxDuration, in: query, schema: {type: string}}
        - {name: tags, in: query, schema: {type: string}, description: A JSON object of strings.}
        - {name: tag, in: query, schema: {type: array, items: {type: string}}, description: "Each is key:value."}
        - {name: traceID, in: query, schema: {type: array, items: {type: string}}, description: "These traces, in place of a search."}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 10000, default: 100}}
        - {name: raw, in: query, schema: {type: boolean}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/JaegerTraces"}}}}
        default: {$ref: "#/components/responses/JaegerFailure"}
  /jaeger/api/traces/{id}:
    get:
      operationId: jaegerTrace
      tags: [jaeger]
      summary: One trace
      parameters:
        - {$ref: "#/components/parameters/trace"}
        - {name: raw, in: query, schema: {type: boolean}, description: Keep repeated spans and stored ids.}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/JaegerTraces"}}}}
        default: {$ref: "#/components/responses/JaegerFailure"}
  /jaeger/api/dependencies:
    get:
      operationId: jaegerDependencies
      tags: [jaeger]
      summary: Calls between services
      parameters:
        - {name: endTs, in: query, schema: {type: integer}, description: Unix milliseconds.}
        - {name: lookback, in: query, schema: {type: integer}, description: Milliseconds. The default is a day.}
        - {$ref: "#/components/parameters/service"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [data, total, limit, offset, errors]
                properties:
                  data: {type: array, items: {$ref: "#/components/schemas/JaegerDependency"}}
                  total: {type: integer}
                  limit: {type: integer}
                  offset: {type: integer}
                  errors: {type: array, items: {$ref: "#/components/schemas/JaegerError"}, nullable: true}
        default: {$ref: "#/components/responses/JaegerFailure"}
  /jaeger/api/v3/services:
    get:
      operationId: jaegerV3Services
      tags: [jaeger]
      summary: Service names
      responses:
        "200":
          description: OK
          content: {application/json: {schema: {type: object, required: [services], properties: {services: {type: array, items: {type: string}}}}}}
        default: {$ref: "#/components/responses/JaegerV3Failure"}
  /jaeger/api/v3/operations:
    get:
      operationId: jaegerV3Operations
      tags: [jaeger]
      summary: A service's operations and their kinds
      parameters:
        - {$ref: "#/components/parameters/service"}
        - {name: spanKind, in: query, schema: {type: string}}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [operations]
                properties:
                  operations: {type: array, items: {$ref: "#/components/schemas/JaegerOperation"}}
        default: {$ref: "#/components/responses/JaegerV3Failure"}
  /jaeger/api/v3/traces:
    get:
      operationId: jaegerV3Search
      tags: [jaeger]
      summary: Search traces; 404 if none match
      parameters:
        - {$ref: "#/components/parameters/query.serviceName"}
        - {$ref: "#/components/parameters/query.operationName"}
        - {$ref: "#/components/parameters/query.startTimeMin"}
        - {$ref: "#/components/parameters/query.startTimeMax"}
        - {$ref: "#/components/parameters/query.durationMin"}
        - {$ref: "#/components/parameters/query.durationMax"}
        - {$ref: "#/components/parameters/query.attributes"}
        - {$ref: "#/components/parameters/query.searchDepth"}
        - {$ref: "#/components/parameters/query.rawTraces"}
      responses:
        "200":
          description: OK
          content: {application/json: {schema: {type: object, required: [result], properties: {result: {$ref: "#/components/schemas/OTLP"}}}}}
        default: {$ref: "#/components/responses/JaegerV3Failure"}
  /jaeger/api/v3/traces/{id}:
    get:
      operationId: jaegerV3Trace
      tags: [jaeger]
      summary: One trace
      parameters:
        - {$ref: "#/components/parameters/trace"}
        - {name: rawTraces, in: query, schema: {type: boolean}}
      responses:
        "200":
          description: OK
          content: {application/json: {schema: {type: object, required: [result], properties: {result: {$ref: "#/components/schemas/OTLP"}}}}}
        default: {$ref: "#/components/responses/JaegerV3Failure"}
  /jaeger/api/v3/trace-summaries:
    get:
      operationId: jaegerV3Summaries
      tags: [jaeger]
      summary: Search, with one summary a trace
      parameters:
        - {$ref: "#/components/parameters/query.serviceName"}
        - {$ref: "#/components/parameters/query.operationName"}
        - {$ref: "#/components/parameters/query.startTimeMin"}
        - {$ref: "#/components/parameters/query.startTimeMax"}
        - {$ref: "#/components/parameters/query.durationMin"}
        - {$ref: "#/components/parameters/query.durationMax"}
        - {$ref: "#/components/parameters/query.attributes"}
        - {$ref: "#/components/parameters/query.searchDepth"}
        - {$ref: "#/components/parameters/query.rawTraces"}
      responses:
        "200":
          description: OK
          content:
            application/json:
              schema:
                type: object
                required: [summaries]
                properties:
                  summaries: {type: array, items: {$ref: "#/components/schemas/JaegerSummary"}}
        default: {$ref: "#/components/responses/JaegerV3Failure"}
  /mcp:
    post:
      operationId: mcp
      tags: [mcp]
      summary: The Model Context Protocol, over streamable HTTP
      description: One JSON-RPC message; see mcp.md. A viewer may send it.
      requestBody: {required: true, content: {application/json: {schema: {type: object}}}}
      responses:
        "200": {description: OK, content: {application/json: {schema: {type: object, additionalProperties: true}}}}
        default: {$ref: "#/components/responses/Error"}
  /prometheus/api/v1/query:
    get:
      operationId: prometheusQuery
      tags: [prometheus]
      summary: A PromQL expression at one time
      parameters:
        - {name: time, in: query, schema: {type: string}, description: "Seconds since 1970, or RFC 3339. The default is now."}
        - {$ref: "#/components/parameters/prometheusQuery"}
        - {$ref: "#/components/parameters/prometheusTimeout"}
        - {$ref: "#/components/parameters/prometheusLimit"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/PrometheusResult"}}}}
        default: {$ref: "#/components/responses/PrometheusFailure"}
    post:
      operationId: prometheusQueryByForm
      tags: [prometheus]
      summary: The same, with the parameters in a form
      requestBody: {$ref: "#/components/requestBodies/PrometheusForm"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/PrometheusResult"}}}}
        default: {$ref: "#/components/responses/PrometheusFailure"}
  /prometheus/api/v1/query_range:
    get:
      operationId: prometheusQueryRange
      tags: [prometheus]
      summary: A PromQL expression at each step from start to end, which are required
      parameters:
        - {name: step, in: query, required: true, schema: {type: string}, description: "Seconds, or a duration such as 5m."}
        - {$ref: "#/components/parameters/prometheusQuery"}
        - {$ref: "#/components/parameters/prometheusStart"}
        - {$ref: "#/components/parameters/prometheusEnd"}
        - {$ref: "#/components/parameters/prometheusTimeout"}
        - {$ref: "#/components/parameters/prometheusLimit"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/PrometheusResult"}}}}
        default: {$ref: "#/components/responses/PrometheusFailure"}
    post:
      operationId: prometheusQueryRangeByForm
      tags: [prometheus]
      summary: The same, with the parameters in a form
      requestBody: {$ref: "#/components/requestBodies/PrometheusForm"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/PrometheusResult"}}}}
        default: {$ref: "#/components/responses/PrometheusFailure"}
  /prometheus/api/v1/series:
    get:
      operationId: prometheusSeries
      tags: [prometheus]
      summary: The labels of the series that match[] selects, which is required
      parameters:
        - {$ref: "#/components/parameters/prometheusMatch"}
        - {$ref: "#/components/parameters/prometheusStart"}
        - {$ref: "#/components/parameters/prometheusEnd"}
        - {$ref: "#/components/parameters/prometheusLimit"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/PrometheusSeries"}}}}
        default: {$ref: "#/components/responses/PrometheusFailure"}
    post:
      operationId: prometheusSeriesByForm
      tags: [prometheus]
      summary: The same, with the parameters in a form
      requestBody: {$ref: "#/components/requestBodies/PrometheusForm"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/PrometheusSeries"}}}}
        default: {$ref: "#/components/responses/PrometheusFailure"}
  /prometheus/api/v1/labels:
    get:
      operationId: prometheusLabels
      tags: [prometheus]
      summary: Label names
      parameters:
        - {$ref: "#/components/parameters/prometheusMatch"}
        - {$ref: "#/components/parameters/prometheusStart"}
        - {$ref: "#/components/parameters/prometheusEnd"}
        - {$ref: "#/components/parameters/prometheusLimit"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/PrometheusNames"}}}}
        default: {$ref: "#/components/responses/PrometheusFailure"}
    post:
      operationId: prometheusLabelsByForm
      tags: [prometheus]
      summary: The same, with the parameters in a form
      requestBody: {$ref: "#/components/requestBodies/PrometheusForm"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/PrometheusNames"}}}}
        default: {$ref: "#/components/responses/PrometheusFailure"}
  /prometheus/api/v1/label/{name}/values:
    get:
      operationId: prometheusLabelValues
      tags: [prometheus]
      summary: A label's values
      parameters:
        - {name: name, in: path, required: true, schema: {type: string}}
        - {$ref: "#/components/parameters/prometheusMatch"}
        - {$ref: "#/components/parameters/prometheusStart"}
        - {$ref: "#/components/parameters/prometheusEnd"}
        - {$ref: "#/components/parameters/prometheusLimit"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/PrometheusNames"}}}}
        default: {$ref: "#/components/responses/PrometheusFailure"}
  /prometheus/api/v1/metadata:
    get:
      operationId: prometheusMetadata
      tags: [prometheus]
      summary: Each metric's type and unit
      parameters:
        - {name: metric, in: query, schema: {type: string}, description: "One name. The default is all."}
        - {$ref: "#/components/parameters/prometheusLimit"}
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/PrometheusMetadata"}}}}
        default: {$ref: "#/components/responses/PrometheusFailure"}
  /prometheus/api/v1/status/buildinfo:
    get:
      operationId: prometheusBuildInfo
      tags: [prometheus]
      summary: The version of Prometheus's engine
      responses:
        "200": {description: OK, content: {application/json: {schema: {$ref: "#/components/schemas/PrometheusBuildInfo"}}}}
        default: {$ref: "#/components/responses/PrometheusFailure"}
components:
  requestBodies:
    PrometheusForm:
      description: The parameters of the GET, which may also stay in the URL
      content: {application/x-www-form-urlencoded: {schema: {type: object, additionalProperties: true}}}
  securitySchemes:
    password: {type: http, scheme: basic, description: "The user admin and SPOOR_UI_PASSWORD, or any user and a token."}
    token: {type: http, scheme: bearer}
  parameters:
    from:
      name: from
      in: query
      schema: {type: string, format: date-time}
      description: The default is an hour before to, unless the route says otherwise.
    to: {name: to, in: query, schema: {type: string, format: date-time}, description: The default is now.}
    service: {name: service, in: query, schema: {type: string}}
    group: {name: group, in: query, schema: {type: string}, description: "Narrows a name, which otherwise covers every service that bears it. '-' selects those that have none."}
    environment: {name: environment, in: query, schema: {type: string}, description: Likewise.}
    instance: {name: instance, in: query, schema: {type: string}}
    endpoint: {name: endpoint, in: query, schema: {type: string}}
    q: {name: q, in: query, schema: {type: string, maxLength: 2000}, description: A keyword query; see search.md.}
    all: {name: all, in: query, schema: {type: boolean}, description: Search every span rather than requests.}
    trim: {name: trim, in: query, schema: {type: boolean}, description: "Begins the range no earlier than the first traffic that is stored, so that the time before an installation is not taken for silence."}
    groups: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}, description: "Where series are grouped, keeps this many groups: those with the highest values, or the lowest success or Apdex."}
    cursor: {name: cursor, in: query, schema: {type: string}, description: The next of the page before.}
    logSearch: {name: search, in: query, schema: {type: string, maxLength: 2000}, description: "A keyword query; see search.md. A trace id alone widens the default range to the trace's first line."}
    logText: {name: q, in: query, schema: {type: string}, description: "Text that the body or an attribute's value contains, in any case."}
    logSeverity: {name: severity, in: query, schema: {type: string}, description: "The lowest to show: trace, debug, info, warn, error or fatal."}
    logTrace: {name: trace_id, in: query, schema: {type: string}}
    logSpan: {name: span_id, in: query, schema: {type: string}}
    trace:
      name: id
      in: path
      required: true
      schema: {type: string}
      description: The hex id, with or without leading zeros, or the agent's own id.
    serviceInPath: {name: name, in: path, required: true, schema: {type: string}, description: "A service, URL-escaped."}
    profileTask: {name: id, in: path, required: true, schema: {type: string}}
    profileInstance: {name: instance, in: query, schema: {type: string}, description: One instance of a pprof or async-profiler task.}
    profileSegment: {name: segment_id, in: query, schema: {type: string}, description: One request of a trace task.}
    profileTrace: {name: trace_id, in: query, schema: {type: string}}
    profileSpan: {name: span_id, in: query, schema: {type: string}, description: "With trace_id, the time of one span."}
    profileChildren: {name: children, in: query, schema: {type: boolean, default: true}, description: False leaves out the time of that span's children.}
    profileLines: {name: lines, in: query, schema: {type: boolean, default: true}, description: False makes one frame of a function's lines.}
    query.serviceName: {name: query.serviceName, in: query, schema: {type: string}}
    query.operationName: {name: query.operationName, in: query, schema: {type: string}}
    query.startTimeMin: {name: query.startTimeMin, in: query, required: true, schema: {type: string, format: date-time}}
    query.startTimeMax: {name: query.startTimeMax, in: query, required: true, schema: {type: string, format: date-time}}
    query.durationMin: {name: query.durationMin, in: query, schema: {type: string}, description: Such as 1.5s.}
    query.durationMax: {name: query.durationMax, in: query, schema: {type: string}}
    query.attributes: {name: query.attributes, in: query, schema: {type: string}, description: A JSON object of strings.}
    query.searchDepth: {name: query.searchDepth, in: query, schema: {type: integer}, description: "100 by default."}
    query.rawTraces: {name: query.rawTraces, in: query, schema: {type: boolean}}
    prometheusQuery: {name: query, in: query, required: true, schema: {type: string}, description: PromQL; see prometheus.md.}
    prometheusMatch: {name: "match[]", in: query, schema: {type: array, items: {type: string}}, description: Series selectors.}
    prometheusStart: {name: start, in: query, schema: {type: string}, description: "Seconds since 1970, or RFC 3339. A list's default is all that is kept."}
    prometheusEnd: {name: end, in: query, schema: {type: string}, description: As start.}
    prometheusTimeout: {name: timeout, in: query, schema: {type: string}, description: Shortens the server's own.}
    prometheusLimit: {name: limit, in: query, schema: {type: integer}, description: The number of results to keep. 0 is all.}
  responses:
    PrometheusFailure:
      description: A mistake or a fault, in Prometheus's envelope
      content:
        application/json:
          schema:
            type: object
            required: [status, errorType, error]
            properties: {status: {type: string, enum: [error]}, errorType: {type: string}, error: {type: string}}
    Error: {description: A mistake or a fault, content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}}
    JaegerFailure:
      description: A mistake or a fault, in Jaeger's envelope
      content: {application/json: {schema: {$ref: "#/components/schemas/JaegerFailure"}}}
    JaegerV3Failure:
      description: A mistake or a fault, in the form of Jaeger's API v3
      content: {application/json: {schema: {$ref: "#/components/schemas/JaegerV3Failure"}}}
  schemas:
    Error:
      type: object
      required: [error]
      properties:
        error:
          type: object
          required: [code, message]
          properties:
            code: {type: string}
            message: {type: string}
            position: {type: integer, description: "The character, counted from 1, at which a keyword query stopped making sense."}
            hint: {type: string}
    Integer: {description: "A number, or its digits as a string beyond 2^53.", oneOf: [{type: integer}, {type: string, pattern: "^-?\\d+$"}]}
    Number:
      description: A number, or a string where JSON or JavaScript cannot hold it.
      oneOf: [{type: number}, {type: string, pattern: "^(NaN|-?Infinity|-?\\d+)$"}]
    Span:
      type: object
      description: In a list of requests, sequence, depth, orphan, skew_ns and payload are empty, since they need the whole trace. Add skew_ns to start to draw the span.
      required: [trace_id, span_id, parent_span_id, sequence, depth, type, kind, group, service, instance, name, endpoint, url, class, method, state, node, address, error, status, start, duration_ns, skew_ns, orphan, trace_state, attributes, resource, scope, events, links, payload, warnings]
      properties:
        trace_id: {type: string}
        span_id: {type: string}
        parent_span_id: {type: string, nullable: true}
        sequence: {type: string, description: "The dotted position in the trace, such as 1.2.10."}
        depth: {type: integer}
        type: {type: string, enum: [E, S, C, M], description: "E starts a trace, S serves a remote caller, C calls out, M is the rest."}
        kind: {type: string, enum: [unspecified, internal, server, client, producer, consumer]}
        group: {type: string}
        service: {type: string}
        instance: {type: string}
        name: {type: string}
        endpoint: {type: string}
        url: {type: string}
        class: {type: string}
        method: {type: string}
        state: {type: string, description: "The HTTP status; otherwise 1, or -1 on failure."}
        node: {type: string}
        address: {type: string}
        error: {type: boolean}
        status:
          type: object
          required: [code, message]
          properties:
            code: {type: string, enum: [unset, ok, error]}
            message: {type: string}
        start: {type: string, format: date-time}
        duration_ns: {$ref: "#/components/schemas/Integer"}
        skew_ns: {$ref: "#/components/schemas/Integer"}
        orphan: {type: boolean}
        trace_state: {type: string}
        attributes: {type: object, additionalProperties: true}
        resource: {type: object, additionalProperties: true}
        scope:
          type: object
          required: [name, version, attributes]
          properties:
            name: {type: string}
            version: {type: string}
            attributes: {type: object, additionalProperties: true}
        events: {type: array, items: {$ref: "#/components/schemas/SpanEvent"}}
        links: {type: array, items: {$ref: "#/components/schemas/SpanLink"}}
        payload: {type: object, additionalProperties: true, nullable: true, description: UAV's heavy fields.}
        warnings: {type: array, items: {type: string}}
    SpanEvent:
      type: object
      required: [time, name, attributes]
      properties:
        time: {type: string, format: date-time}
        name: {type: string}
        attributes: {type: object, additionalProperties: true}
    SpanLink:
      type: object
      required: [trace_id, span_id, trace_state, attributes]
      properties:
        trace_id: {type: string}
        span_id: {type: string}
        trace_state: {type: string}
        attributes: {type: object, additionalProperties: true}
    Trace:
      type: object
      required: [trace_id, source_trace_id, span_count, start, duration_ns, spans, next]
      properties:
        trace_id: {type: string}
        source_trace_id: {type: string}
        span_count: {type: integer}
        start: {type: string, format: date-time}
        duration_ns: {$ref: "#/components/schemas/Integer"}
        spans: {type: array, items: {$ref: "#/components/schemas/Span"}, description: In display order.}
        next: {type: string, nullable: true, description: The cursor of the following page; null on the last.}
    Outline:
      type: object
      required: [trace_id, source_trace_id, span_count, start, duration_ns, strings, columns, request]
      properties:
        trace_id: {type: string}
        source_trace_id: {type: string}
        span_count: {type: integer}
        start: {type: string, format: date-time}
        duration_ns: {$ref: "#/components/schemas/Integer"}
        strings: {type: array, items: {type: string}}
        request:
          type: object
          nullable: true
          description: The first request in the trace.
          required: [row, service, group, environment, endpoint]
          properties:
            row: {type: integer}
            service: {type: string}
            group: {type: string}
            environment: {type: string}
            endpoint: {type: string}
        columns:
          type: object
          description: One entry a span, in display order. The columns from type to state are indexes into strings.
          required: [span_id, sequence, parent, start_ns, duration_ns, skew_ns, flags, type, service, name, operation, url, node, class, method, address, state]
          properties:
            span_id: {type: array, items: {type: string}}
            sequence: {type: array, items: {type: string}}
            parent: {type: array, items: {type: integer}, description: "A row, or -1."}
            start_ns: {type: array, items: {type: integer}, description: From the start of the trace.}
            duration_ns: {type: array, items: {type: integer}}
            skew_ns: {type: array, items: {type: integer}}
            flags: {type: array, items: {type: integer}, description: "The sum of 1 (error), 2 (orphan), 4 (has warnings) and 8 (has a payload)."}
            type: {type: array, items: {type: integer}}
            service: {type: array, items: {type: integer}}
            name: {type: array, items: {type: integer}}
            operation: {type: array, items: {type: integer}, description: "A request's endpoint, a statement with its literals folded, or else the name."}
            url: {type: array, items: {type: integer}}
            node: {type: array, items: {type: integer}}
            class: {type: array, items: {type: integer}}
            method: {type: array, items: {type: integer}}
            address: {type: array, items: {type: integer}}
            state: {type: array, items: {type: integer}}
    OTLP:
      type: object
      description: OTLP's JSON encoding of TracesData.
      required: [resourceSpans]
      properties:
        resourceSpans: {type: array, items: {type: object, additionalProperties: true}}
    Requests:
      type: object
      required: [total, total_exact, from, to, requests, next]
      properties:
        total: {type: integer}
        total_exact: {type: boolean, description: False when total is only a lower bound.}
        from: {type: string, format: date-time}
        to: {type: string, format: date-time}
        requests: {type: array, items: {$ref: "#/components/schemas/Span"}}
        next: {type: string, nullable: true, description: The cursor of the following page; null on the last.}
        hint: {type: string, description: Why the query may not mean what was meant. Only on a first page.}
        suggested_query: {type: string, description: The query that the hint proposes.}
        trace_id: {type: string, description: The stored trace that the query names when the range or a filter hides it.}
    Aggregate:
      type: object
      required: [groups, total, group_count, exact, read_share, from, to]
      properties:
        groups: {type: array, items: {$ref: "#/components/schemas/Group"}}
        total: {type: integer, description: "The spans of all groups, listed or not."}
        group_count: {type: integer}
        hint: {type: string, description: "Why a key may be mistyped, or a query not mean what was meant."}
        step_seconds: {type: number}
        exact: {type: boolean, description: False when the figures are estimates; see read_share.}
        read_share: {type: number, description: "How much of the data was read, from 0 to 1. Under 1, counts are scaled up from an even sample."}
        from: {type: string, format: date-time}
        to: {type: string, format: date-time}
    Group:
      type: object
      required: [key, query, count, errors, avg_ms, p50_ms, p95_ms, p99_ms, total_ms, max_ms, trace_id]
      properties:
        key: {type: object, additionalProperties: {type: string}, description: A value is empty where the spans lack the key.}
        query: {type: string, description: The conditions that select the group. Empty if its values are too long for a query.}
        count: {type: integer}
        errors: {type: integer}
        avg_ms: {type: number}
        p50_ms: {type: number}
        p95_ms: {type: number}
        p99_ms: {type: number}
        total_ms: {type: number}
        max_ms: {type: number}
        trace_id: {type: string, description: Of the slowest span.}
        points:
          type: array
          description: The steps that have spans.
          items:
            type: object
            required: [time, count, errors, avg_ms, p50_ms, p95_ms, p99_ms]
            properties:
              time: {type: string, format: date-time, description: The start of the step.}
              count: {type: integer}
              errors: {type: integer}
              avg_ms: {type: number}
              p50_ms: {type: number}
              p95_ms: {type: number}
              p99_ms: {type: number}
    Heatmap:
      type: object
      required: [total, errors, step_seconds, edges_ms, columns, exact, read_share, from, to]
      properties:
        total: {type: integer}
        errors: {type: integer}
        step_seconds: {type: number}
        edges_ms: {type: array, items: {type: number}, description: "Row i holds the durations from edge i up to, but without, edge i + 1. Empty if there are no spans."}
        columns:
          type: array
          description: Every step of the range.
          items:
            type: object
            required: [time, counts, errors]
            properties:
              time: {type: string, format: date-time, description: The start of the step.}
              counts: {type: array, items: {type: integer}, description: By row.}
              errors: {type: array, items: {type: integer}}
        exact: {type: boolean, description: False when the figures are estimates; see read_share.}
        read_share: {type: number, description: "How much of the data was read, from 0 to 1. Under 1, counts are scaled up from an even sample."}
        from: {type: string, format: date-time}
        to: {type: string, format: date-time}
    Facets:
      type: object
      required: [total, facets, exact, read_share, from, to]
      properties:
        total: {type: integer}
        facets:
          type: array
          description: "The built-in fields, and then the keys that most spans have. Keys whose values never repeat between traces are left out."
          items:
            type: object
            required: [key, count, values]
            properties:
              key: {type: string}
              count: {type: integer, description: The spans that have the key.}
              values:
                type: array
                items:
                  type: object
                  required: [value, count, query]
                  properties: {value: {type: string}, count: {type: integer}, query: {type: string, description: The condition that selects it.}}
        exact: {type: boolean, description: False when the figures are estimates; see read_share.}
        read_share: {type: number, description: "How much of the data was read, from 0 to 1. Under 1, counts are scaled up from an even sample."}
        from: {type: string, format: date-time}
        to: {type: string, format: date-time}
    Comparison:
      type: object
      required: [selected, rest, differences, exact, read_share, from, to]
      properties:
        selected: {type: integer}
        rest: {type: integer}
        hint: {type: string, description: "Why a key may be mistyped, or a query not mean what was meant."}
        differences:
          type: array
          description: The most telling first. Empty if no value is commoner in the selection than chance explains.
          items:
            type: object
            required: [key, value, selected_share, rest_share, query, trace_id]
            properties:
              key: {type: string}
              value: {type: string, description: Empty for the spans that lack the key.}
              selected_share: {type: number}
              rest_share: {type: number}
              query: {type: string, description: The condition that selects it.}
              trace_id: {type: string, description: "Of a selected span that has the value; empty with an empty value."}
        exact: {type: boolean, description: False when the figures are estimates; see read_share.}
        read_share: {type: number, description: "How much of the data was read, from 0 to 1. Under 1, counts are scaled up from an even sample."}
        from: {type: string, format: date-time}
        to: {type: string, format: date-time}
    Errors:
      type: object
      required: [errors, passed_through, total, step_seconds, exact, read_share, from, to]
      properties:
        errors: {type: array, items: {$ref: "#/components/schemas/ErrorGroup"}}
        passed_through: {type: array, items: {$ref: "#/components/schemas/ErrorGroup"}, description: "Errors that began elsewhere, and failed what the filters select."}
        total: {type: integer, description: "The occurrences of all groups, listed or not."}
        step_seconds: {type: number, description: The width of a step of the trends. The first step holds from.}
        exact: {type: boolean, description: False when the figures are estimates; see read_share.}
        read_share: {type: number, description: "How much of the data was read, from 0 to 1. Under 1, counts are scaled up from an even sample."}
        from: {type: string, format: date-time}
        to: {type: string, format: date-time}
    ErrorGroup:
      type: object
      required: [service, group, environment, type, message, frame, example, stack, count, first_seen, last_seen, is_new, release, trend, endpoints, trace_id, span_id, query]
      properties:
        service: {type: string}
        group: {type: string}
        environment: {type: string}
        type: {type: string, description: "The exception's type, or else a status such as HTTP 503. It may be empty."}
        message: {type: string, description: "With <*> for ids, numbers and quoted text, unless all messages are the same."}
        frame: {type: string, description: The function that threw. It may be empty.}
        example: {type: string, description: One message as it was.}
        stack: {type: string, description: "One stack trace, cut at 8,000 bytes."}
        count: {type: integer}
        first_seen: {type: string, format: date-time, description: Within the range.}
        last_seen: {type: string, format: date-time}
        is_new: {type: boolean, description: "It did not occur in as long a time before the range, or in the day before if that is longer, and did not come with the first spans."}
        release: {type: string, description: The service.version at first_seen. It may be empty.}
        trend: {type: array, items: {type: integer}, description: The count in every step.}
        query: {type: string, description: "Finds its spans, with its service and all=true. Empty for an error that only logs show."}
        endpoints: {type: array, items: {type: string}, description: Up to 5 in which it occurs most.}
        trace_id: {type: string, description: Of the latest occurrence that has a trace. It may be empty.}
        span_id: {type: string}
    Statements:
      type: object
      required: [statements, total_ms, exact, read_share, from, to]
      properties:
        statements: {type: array, items: {$ref: "#/components/schemas/StatementGroup"}}
        total_ms: {type: number, description: "Of all statements, listed or not."}
        exact: {type: boolean, description: False when the figures are estimates; see read_share.}
        read_share: {type: number, description: "How much of the data was read, from 0 to 1. Under 1, counts are scaled up from an even sample."}
        from: {type: string, format: date-time}
        to: {type: string, format: date-time}
    StatementGroup:
      type: object
      required: [database, system, statement, query, calls, errors, total_ms, avg_ms, p95_ms, max_ms, trace_id, span_id, most_in_trace, most_trace_id, callers]
      properties:
        database: {type: string, description: "Its address, or else its name or its system."}
        system: {type: string, description: Such as postgresql. It may be empty.}
        statement: {type: string}
        query: {type: string, description: "The condition that finds its spans, with all=true. Empty if the statement is too long for a query."}
        calls: {type: integer}
        errors: {type: integer}
        total_ms: {type: number}
        avg_ms: {type: number}
        p95_ms: {type: number}
        max_ms: {type: number}
        trace_id: {type: string, description: Of the slowest call.}
        span_id: {type: string}
        most_in_trace: {type: integer, description: The most calls that one trace made.}
        most_trace_id: {type: string}
        callers:
          type: array
          description: "Up to 10, by total time."
          items:
            type: object
            required: [service, group, environment, endpoint, calls, total_ms]
            properties:
              service: {type: string}
              group: {type: string}
              environment: {type: string}
              endpoint: {type: string, description: Empty for calls outside any request.}
              calls: {type: integer}
              total_ms: {type: number}
    Explanation:
      type: object
      required: [causes, baseline_from, baseline_to, exact, read_share, from, to]
      properties:
        causes: {type: array, items: {$ref: "#/components/schemas/Cause"}}
        baseline_from: {type: string, format: date-time}
        baseline_to: {type: string, format: date-time}
        hint: {type: string, description: "Why nothing could be compared, such as an empty baseline."}
        exact: {type: boolean, description: False when the figures are estimates; see read_share.}
        read_share: {type: number, description: "How much of the data was read, from 0 to 1. Under 1, counts are scaled up from an even sample."}
        from: {type: string, format: date-time}
        to: {type: string, format: date-time}
    Cause:
      type: object
      required: [service, kind, summary, evidence, trace_id]
      properties:
        service: {type: string}
        kind: {type: string, enum: [self_time, statement, call_time, wire_time, errors, calls_missing, calls_new, logs_missing, logs_new, value, deployment]}
        summary: {type: string, description: One English sentence.}
        evidence:
          type: object
          required: [subject, unit, baseline, current, baseline_count, count]
          properties:
            subject: {type: string, description: "The operation, statement, callee, error, log pattern, key=value or version."}
            within: {type: string, description: The operation in which that was measured.}
            unit: {type: string, enum: [ms, calls, share, ""], description: "Of baseline and current. A share runs from 0 to 1. A deployment has none."}
            baseline: {type: number}
            current: {type: number}
            baseline_count: {type: integer, description: The traces that were measured in the baseline.}
            count: {type: integer}
            time: {type: string, format: date-time, description: Of a deployment.}
        trace_id: {type: string, description: A trace that shows it. It may be empty.}
        span_id: {type: string}
    Service:
      type: object
      required: [name, group, identities, protocols, instances, last_seen]
      properties:
        name: {type: string}
        group: {type: string, description: That of the latest to report.}
        identities:
          type: array
          description: The services that bear the name.
          items:
            type: object
            required: [group, environment]
            properties:
              group: {type: string}
              environment: {type: string}
        protocols: {type: array, items: {type: string, enum: [otlp, skywalking, uav]}}
        instances: {type: integer}
        last_seen: {type: string, format: date-time}
    Instance:
      type: object
      required: [name, properties, last_seen]
      properties:
        name: {type: string}
        properties:
          type: object
          additionalProperties: true
        last_seen: {type: string, format: date-time}
    Log:
      type: object
      required: [time, cursor, service, instance, severity, severity_number, scope, body, trace_id, span_id, attributes, resource]
      properties:
        time: {type: string, format: date-time}
        observed_time: {type: string, format: date-time}
        cursor: {type: string, description: "The line's place: for logs/around, or to go on from it in either order."}
        service: {type: string}
        instance: {type: string}
        severity: {type: string}
        severity_number: {type: integer, description: "From 1 to 24, or 0 for none."}
        scope: {type: string, description: The name of the logger or library.}
        body: {type: string}
        body_base64: {type: string, format: byte, description: The bytes of a body that is not valid UTF-8.}
        trace_id: {type: string, nullable: true}
        span_id: {type: string, nullable: true}
        flags: {type: integer}
        attributes: {type: object, additionalProperties: true}
        resource: {type: object, additionalProperties: true}
    LogSummary:
      type: object
      required: [total, exact, from, to, step_seconds, volume, patterns, fields]
      properties:
        total: {type: integer}
        exact: {type: boolean, description: False when all counts are scaled up from an even sample of blocks.}
        from: {type: string, format: date-time}
        to: {type: string, format: date-time}
        step_seconds: {type: number}
        volume:
          type: array
          items:
            type: object
            required: [time, counts]
            properties:
              time: {type: string, format: date-time, description: The start of the step.}
              counts: {type: object, additionalProperties: {type: integer}, description: "By level, of those that occur: none, trace, debug, info, warn, error and fatal."}
        patterns:
          type: array
          description: The 50 commonest, those first.
          items:
            type: object
            required: [text, count, severity, example, search]
            properties:
              text: {type: string, description: "A body with <*> for the parts that vary."}
              count: {type: integer}
              severity: {type: string, description: The worst among its lines.}
              example: {type: string}
              search: {type: string, description: A query that narrows to the pattern. Empty if it has no constant word.}
        fields: {type: array, items: {type: string}, description: "What search can name: the built-in fields, then the keys of the lines that were read."}
    Event:
      type: object
      required: [time, end, service, group, environment, instance, name, type, message, attributes]
      properties:
        time: {type: string, format: date-time}
        end: {type: string, format: date-time, nullable: true}
        service: {type: string}
        group: {type: string}
        environment: {type: string}
        instance: {type: string}
        name: {type: string}
        type: {type: string}
        message: {type: string}
        attributes: {type: object, additionalProperties: true}
    Meter:
      type: object
      required: [name, unit, kind]
      properties:
        name: {type: string}
        unit: {type: string}
        kind: {type: string}
    MeterSeries:
      type: object
      required: [service, group, environment, instance, unit, kind, delta, labels, points]
      properties:
        service: {type: string}
        group: {type: string}
        environment: {type: string}
        instance: {type: string}
        unit: {type: string}
        kind: {type: string}
        delta: {type: boolean}
        labels: {type: object, additionalProperties: true}
        points: {type: array, items: {$ref: "#/components/schemas/MeterPoint"}}
    MeterPoint:
      type: object
      required: [time, value]
      properties:
        time: {type: string, format: date-time}
        value: {$ref: "#/components/schemas/Number"}
        sum: {$ref: "#/components/schemas/Number"}
        buckets:
          type: array
          items:
            type: object
            required: [lower, upper, count]
            properties:
              lower: {$ref: "#/components/schemas/Number"}
              upper: {$ref: "#/components/schemas/Number"}
              count: {$ref: "#/components/schemas/Number"}
        quantiles:
          type: array
          items:
            type: object
            required: [quantile, value]
            properties:
              quantile: {$ref: "#/components/schemas/Number"}
              value: {$ref: "#/components/schemas/Number"}
    Metric:
      type: object
      required: [name, scope, unit, percentile]
      properties:
        name: {type: string}
        scope: {type: string}
        unit: {type: string}
        percentile: {type: boolean}
    Series:
      type: object
      required: [entity, labels, points]
      properties:
        entity: {type: string, description: "Empty for a group, which its labels name."}
        labels: {type: object, additionalProperties: {type: string}, description: A percentile has the label p.}
        points: {type: array, items: {$ref: "#/components/schemas/Point"}}
    Point:
      type: object
      required: [time, value]
      properties:
        time: {type: string, format: date-time}
        value: {$ref: "#/components/schemas/Number"}
    Node:
      type: object
      required: [id, name, group, environment, kind, calls, errors, avg_ms]
      properties:
        id: {type: string, description: "The name, with the group and the environment where several nodes bear it."}
        name: {type: string}
        group: {type: string, description: "For a loopback address, the caller's machine."}
        environment: {type: string}
        kind: {type: string, enum: [service, user, database, cache, queue, external]}
        calls: {type: integer}
        errors: {type: integer}
        avg_ms: {type: number}
    Edge:
      type: object
      required: [source, target, calls, errors, avg_ms]
      properties:
        source: {type: string, description: A node's id.}
        target: {type: string}
        calls: {type: integer}
        errors: {type: integer}
        avg_ms: {type: number}
    Stats:
      type: object
      required: [name, group, environment, calls, errors, timed, cpm, success, avg_ms, p50, p75, p90, p95, p99, p50_ms, p75_ms, p90_ms, p95_ms, p99_ms, apdex, spark]
      properties:
        name: {type: string}
        group: {type: string, description: "Empty but in the overview, like the environment."}
        environment: {type: string}
        kind: {type: string, enum: [database, cache], description: Only in the list of databases.}
        calls: {type: integer}
        errors: {type: integer}
        timed: {type: integer, description: "The calls that the times are of: all but streams and polls. With none, the times are 0."}
        cpm: {type: number, description: Over the minutes of the range that have passed.}
        from_users:
          type: object
          description: "In the overview, the requests that had no caller, if any. Added up over services, they count each trace once."
          required: [calls, errors, avg_ms]
          properties:
            calls: {type: integer}
            errors: {type: integer}
            avg_ms: {type: number}
        success: {type: number, description: From 0 to 1.}
        avg_ms: {type: number}
        p50: {type: integer, description: Percentiles are in whole milliseconds here.}
        p75: {type: integer}
        p90: {type: integer}
        p95: {type: integer}
        p99: {type: integer}
        p50_ms: {type: number, description: And with their fractions here.}
        p75_ms: {type: number}
        p90_ms: {type: number}
        p95_ms: {type: number}
        p99_ms: {type: number}
        apdex: {type: number, nullable: true, description: From 0 to 1.}
        spark:
          type: object
          description: At most 60 even steps over the range.
          required: [start, step_seconds, calls, errors, avg_ms]
          properties:
            start: {type: string, format: date-time}
            step_seconds: {type: integer}
            calls: {type: array, items: {type: integer}}
            errors: {type: array, items: {type: integer}}
            avg_ms: {type: array, items: {type: number, nullable: true}}
    Statement:
      type: object
      required: [time, database, service, group, environment, statement, duration_ms, trace_id, span_id]
      properties:
        time: {type: string, format: date-time}
        database: {type: string}
        service: {type: string}
        group: {type: string}
        environment: {type: string}
        statement: {type: string}
        duration_ms: {type: number}
        trace_id: {type: string}
        span_id: {type: string}
    Alarm:
      type: object
      required: [id, incident_id, rule, scope, entity, service, group, environment, instance, endpoint, message, text, tags, state, muted, mute, started, last_fired, recovered, ending, expression, threshold, values, examples, deliveries]
      properties:
        id: {type: string}
        incident_id: {type: string, description: Empty for an alarm that ended before incidents were kept.}
        rule: {type: string}
        scope: {type: string}
        entity: {type: string}
        service: {type: string}
        group: {type: string}
        environment: {type: string}
        instance: {type: string}
        endpoint: {type: string}
        message: {type: string, description: As a webhook gets it.}
        text: {type: string, description: "The message for people, in which a typed \\n is a line break."}
        tags: {type: object, additionalProperties: {type: string}}
        state: {type: string, enum: [firing, recovered]}
        muted: {type: boolean}
        mute:
          nullable: true
          allOf: [{$ref: "#/components/schemas/Mute"}]
          description: The mute that is on a firing alarm now, or that was on the last firing of one that has ended.
        started: {type: string, format: date-time}
        last_fired: {type: string, format: date-time}
        recovered: {type: string, format: date-time, nullable: true}
        ending: {type: string, nullable: true, enum: [healthy, no_data, rule_changed, null], description: Why it stopped firing.}
        expression: {type: string}
        threshold: {type: number, nullable: true}
        values: {type: array, items: {$ref: "#/components/schemas/AlarmSeries"}}
        examples: {type: array, items: {$ref: "#/components/schemas/Example"}}
        deliveries: {type: array, items: {$ref: "#/components/schemas/Delivery"}}
    Incident:
      type: object
      required: [id, state, muted, since, started, recovered, services, causes, explained, alarm_count, firing_count, alarms, deliveries]
      properties:
        id: {type: string}
        state: {type: string, enum: [firing, recovered]}
        muted: {type: boolean, description: "All its firing alarms are, or all its alarms once it has ended."}
        since: {type: string, format: date-time, description: The start of the first bad minute.}
        started: {type: string, format: date-time, description: The first firing.}
        recovered: {type: string, format: date-time, nullable: true}
        services: {type: array, items: {type: string}, description: In the order of the alarms.}
        causes: {type: array, items: {$ref: "#/components/schemas/Cause"}}
        explained: {type: string, format: date-time, nullable: true, description: When a search for causes last succeeded.}
        alarm_count: {type: integer}
        firing_count: {type: integer}
        alarms:
          type: array
          items: {$ref: "#/components/schemas/Alarm"}
          description: "Up to 200, without values, examples or deliveries. The first leads: the broadest firing one on the likeliest culprit."
        deliveries: {type: array, items: {$ref: "#/components/schemas/Delivery"}, description: To the hooks that ask for incidents.}
    ProfileKind: {type: string, enum: [trace, pprof, async-profiler]}
    Profiler:
      type: object
      required: [instance, protocol, language, kinds, last_seen]
      properties:
        instance: {type: string}
        protocol: {type: string}
        language: {type: string}
        kinds: {type: array, items: {$ref: "#/components/schemas/ProfileKind"}}
        last_seen: {type: string, format: date-time}
    ProfileTask:
      type: object
      required: [id, kind, service, instances, duration_minutes, endpoint, operation, min_duration_ms, period_ms, max_samples, events, rate, options, created, state, problem]
      properties:
        id: {type: string}
        kind: {$ref: "#/components/schemas/ProfileKind"}
        service: {type: string}
        instances: {type: array, items: {type: string}, description: Empty where it goes to all.}
        duration_minutes: {type: integer, description: 0 where it is taken at once.}
        endpoint: {type: string}
        operation: {type: string, description: The agents' own name for the endpoint.}
        min_duration_ms: {type: integer}
        period_ms: {type: integer}
        max_samples: {type: integer}
        events: {type: array, items: {type: string}}
        rate: {type: integer}
        options: {type: string}
        created: {type: string, format: date-time}
        state: {type: string, enum: [waiting, running, finished]}
        problem: {type: string, description: Why a profile that names no instance was refused.}
    ProfileTasks:
      type: object
      required: [tasks, editable]
      properties:
        tasks: {type: array, items: {$ref: "#/components/schemas/ProfileTask"}}
        editable: {type: boolean, description: Whether this caller may start one.}
    ProfileTaskDetail:
      type: object
      required: [id, kind, service, instances, duration_minutes, endpoint, operation, min_duration_ms, period_ms, max_samples, events, rate, options, created, state, problem, progress, requests, request_count, samples, reason]
      properties:
        id: {type: string}
        kind: {$ref: "#/components/schemas/ProfileKind"}
        service: {type: string}
        instances: {type: array, items: {type: string}, description: Empty where it goes to all.}
        duration_minutes: {type: integer, description: 0 where it is taken at once.}
        endpoint: {type: string}
        operation: {type: string, description: The agents' own name for the endpoint.}
        min_duration_ms: {type: integer}
        period_ms: {type: integer}
        max_samples: {type: integer}
        events: {type: array, items: {type: string}}
        rate: {type: integer}
        options: {type: string}
        created: {type: string, format: date-time}
        state: {type: string, enum: [waiting, running, finished]}
        problem: {type: string, description: Why a profile that names no instance was refused.}
        progress: {type: array, items: {$ref: "#/components/schemas/ProfileProgress"}}
        requests: {type: array, items: {$ref: "#/components/schemas/ProfiledRequest"}, description: The 100 most sampled.}
        request_count: {type: integer}
        samples: {type: integer, description: Of all requests.}
        reason: {type: string, enum: ["", not_taken, not_reported, no_requests, too_quick, no_samples], description: Why a finished task has no result.}
    ProfileProgress:
      type: object
      required: [instance, state, notified, ended, problem]
      properties:
        instance: {type: string}
        state: {type: string, enum: [waiting, running, finished, failed, silent, missed]}
        notified: {type: string, format: date-time, nullable: true}
        ended: {type: string, format: date-time, nullable: true}
        problem: {type: string}
    ProfiledRequest:
      type: object
      required: [segment_id, samples, cpu_only, trace_id, span_id, instance, start, duration_ns]
      properties:
        segment_id: {type: string}
        samples: {type: integer}
        cpu_only: {type: boolean, description: "Set on the Go agent's samples, which have no time and show no waiting."}
        trace_id: {type: string, nullable: true, description: "Null, as are the rest, while its spans are not stored."}
        span_id: {type: string, nullable: true}
        instance: {type: string, nullable: true}
        start: {type: string, format: date-time, nullable: true}
        duration_ns: {type: integer, nullable: true}
    ProfiledSpan:
      type: object
      required: [span_id, task_id, samples, cpu_only]
      properties:
        span_id: {type: string}
        task_id: {type: string}
        samples: {type: integer}
        cpu_only: {type: boolean, description: "Set on the Go agent's samples, which have no time and show no waiting."}
    FlameNode:
      type: object
      required: [name, total, self, count, children]
      properties:
        name: {type: string}
        total: {type: number}
        self: {type: number}
        count: {type: integer, description: "The samples that pass through it, or 0 where they are not counted."}
        children: {type: array, items: {$ref: "#/components/schemas/FlameNode"}, description: Widest first.}
    FlameGraph:
      type: object
      required: [name, total, self, count, children, measure, measures, unit, omitted]
      properties:
        name: {type: string}
        total: {type: number}
        self: {type: number}
        count: {type: integer, description: "The samples that pass through it, or 0 where they are not counted."}
        children: {type: array, items: {$ref: "#/components/schemas/FlameNode"}, description: Widest first.}
        measure: {type: string}
        measures: {type: array, items: {type: string}, description: "The measure, and the others that are not all zero."}
        unit: {type: string, enum: [ms, bytes, count]}
        omitted: {type: integer, description: The frames past the limit.}
        functions:
          type: array
          description: The sums of each name over all frames, by self time. Only where some were omitted.
          items:
            type: object
            required: [name, total, self]
            properties:
              name: {type: string}
              total: {type: number}
              self: {type: number}
    Mute:
      type: object
      required: [id, service, group, environment, rule, tag, until, reason, created]
      properties:
        id: {type: string}
        service: {type: string}
        group: {type: string}
        environment: {type: string}
        rule: {type: string}
        tag: {type: string}
        until: {type: string, format: date-time}
        reason: {type: string}
        created: {type: string, format: date-time}
    Mutes:
      type: object
      required: [mutes, editable]
      properties:
        mutes: {type: array, items: {$ref: "#/components/schemas/Mute"}}
        editable: {type: boolean, description: Whether this caller may add and remove mutes.}
    UavProbe:
      type: object
      required: [address, application, agent]
      properties:
        address: {type: string}
        application: {type: string}
        agent: {type: string}
    UavProbes:
      type: object
      required: [probes, networks, editable]
      properties:
        probes: {type: array, items: {$ref: "#/components/schemas/UavProbe"}}
        networks: {type: array, items: {type: string}}
        editable: {type: boolean, description: Whether this caller may have probes called.}
    ProbeSwitch:
      type: object
      required: [position, shipped]
      properties:
        position: {type: string, enum: ["on", "off", preset], description: "A preset switch is on from each start, by uav.properties. The probe does not tell whether it was turned off since."}
        shipped: {type: boolean, nullable: true, description: Whether the monitor agent has a job for the switch's file. Null where no agent has said.}
    ProbeState:
      type: object
      required: [address, application, agent, light, heavy, log_ids, agent_problem]
      properties:
        address: {type: string}
        application: {type: string}
        agent: {type: string}
        light: {$ref: "#/components/schemas/ProbeSwitch"}
        heavy: {$ref: "#/components/schemas/ProbeSwitch"}
        log_ids: {$ref: "#/components/schemas/ProbeSwitch"}
        agent_problem: {type: string, description: Why the agent's jobs are not known.}
    KeptTrace:
      type: object
      required: [trace_id, reason, kept_at, note, alarm_id, rule, import_id, file, service, name, start, duration_ms, spans, errors, lines, bytes]
      properties:
        trace_id: {type: string}
        reason: {type: string, enum: [person, alarm, import]}
        kept_at: {type: string, format: date-time}
        note: {type: string}
        alarm_id: {type: string, nullable: true}
        rule: {type: string, nullable: true}
        import_id: {type: string, nullable: true}
        file: {type: string, nullable: true}
        service: {type: string, description: Of the first span.}
        name: {type: string}
        start: {type: string, format: date-time}
        duration_ms: {type: number}
        spans: {type: integer}
        errors: {type: integer}
        lines: {type: integer}
        bytes: {type: integer}
    Holds:
      type: object
      required: [holds, editable]
      properties:
        holds: {type: array, items: {$ref: "#/components/schemas/KeptTrace"}}
        editable: {type: boolean}
    Room:
      type: object
      required: [bytes, max_bytes]
      properties:
        bytes: {type: integer}
        max_bytes: {type: integer}
    Import:
      type: object
      required: [id, name, added, done, traces, format, spans, lines, skipped, problems, problem_count]
      properties:
        id: {type: string}
        name: {type: string}
        added: {type: string, format: date-time}
        done: {type: boolean}
        received: {type: integer, description: "In the answer to a part: the bytes taken so far."}
        traces: {type: integer}
        format: {type: string}
        spans: {type: integer}
        lines: {type: integer}
        skipped: {type: integer, description: "Metrics, and log lines with no trace id."}
        problems:
          type: array
          maxItems: 20
          items: {type: object, required: [place, cause], properties: {place: {type: string}, cause: {type: string}}}
        problem_count: {type: integer}
    Imports:
      type: object
      required: [imports, editable]
      properties:
        imports: {type: array, items: {$ref: "#/components/schemas/Import"}}
        editable: {type: boolean}
    AlarmSeries:
      type: object
      required: [metric, labels, points]
      properties:
        metric: {type: string}
        labels: {type: object, additionalProperties: {type: string}}
        points: {type: array, items: {$ref: "#/components/schemas/Point"}}
    Example:
      type: object
      required: [trace_id, span_id, url, duration_ns, error]
      properties:
        trace_id: {type: string}
        span_id: {type: string}
        url: {type: string}
        duration_ns: {type: integer}
        error: {type: boolean}
    Delivery:
      type: object
      required: [hook, destination, kind, state, attempts, time, error]
      properties:
        hook: {type: string}
        destination: {type: integer}
        kind: {type: string, enum: [firing, recovery]}
        state: {type: string, enum: [pending, sent, failed]}
        attempts: {type: integer}
        time: {type: string, format: date-time}
        error: {type: string, nullable: true}
    Problem:
      type: object
      required: [line, message]
      properties:
        line: {type: integer}
        message: {type: string}
    Rule:
      type: object
      required: [name, expression, period, silence_period, message, hooks]
      properties:
        name: {type: string}
        expression: {type: string}
        period: {type: integer, description: In minutes.}
        silence_period: {type: integer}
        message: {type: string}
        hooks: {type: array, items: {type: string}}
    Hook:
      type: object
      required: [name, type, incidents]
      properties:
        name: {type: string}
        type: {type: string}
        incidents: {type: boolean, description: It is told of incidents in place of their alarms.}
    RulesInForce:
      type: object
      required: [source, text, error, editable, warnings, rules, hooks]
      properties:
        source: {type: string, enum: [default, file, url, server, api]}
        text: {type: string, description: Secrets are masked. Sending a mask back keeps the secret.}
        error: {type: string, nullable: true, description: "Why the configured text was refused, and which rules read too many points to be checked."}
        editable: {type: boolean, description: Whether this caller may store rules and test hooks.}
        warnings: {type: array, items: {$ref: "#/components/schemas/Problem"}}
        rules: {type: array, items: {$ref: "#/components/schemas/Rule"}}
        hooks: {type: array, items: {$ref: "#/components/schemas/Hook"}}
    Backtest:
      type: object
      required: [rule, count, alarms, firings, chart]
      properties:
        rule: {type: string}
        count: {type: integer}
        alarms: {type: integer}
        chart:
          type: object
          nullable: true
          description: "What the rule compares: in each step, the worst value of any entity. Null for composite rules, and after the first 100."
          required: [metric, threshold, step_seconds, points, firing]
          properties:
            metric: {type: string, description: The metric whose unit the values have. It may be empty.}
            threshold: {type: number, nullable: true}
            step_seconds: {type: integer}
            points:
              type: array
              items:
                type: object
                required: [time, value, entity]
                properties:
                  time: {type: string, format: date-time}
                  value: {type: number}
                  entity: {type: string}
            firing:
              type: array
              description: When the rule had an open alarm.
              items:
                type: object
                required: [from, to]
                properties:
                  from: {type: string, format: date-time}
                  to: {type: string, format: date-time}
        firings:
          type: array
          items:
            type: object
            required: [time, entity, group, environment, message]
            properties:
              time: {type: string, format: date-time}
              entity: {type: string}
              group: {type: string}
              environment: {type: string}
              message: {type: string}
    Count:
      type: object
      description: Since its collector started.
      required: [protocol, count, last]
      properties:
        protocol: {type: string}
        signal: {type: string}
        cause: {type: string}
        detail: {type: string}
        count: {type: integer}
        last: {type: string, format: date-time}
        collector: {type: string, description: Set where it is another running collector on the same database.}
    Status:
      type: object
      required: [version, started, healthy, problem, warnings, accepted, refused, storage, retention, auth]
      properties:
        version: {type: string}
        started: {type: string, format: date-time}
        healthy: {type: boolean}
        problem: {type: string, nullable: true}
        warnings:
          type: array
          description: Faults that wait for a person while Spoor goes on working, such as settings that do not load.
          items: {type: object, required: [subject, message], properties: {subject: {type: string}, message: {type: string}}}
        accepted: {type: array, items: {$ref: "#/components/schemas/Count"}}
        refused: {type: array, items: {$ref: "#/components/schemas/Count"}}
        storage:
          type: object
          required: [flavor, total_bytes, max_bytes, oldest, tables]
          properties:
            flavor: {type: string}
            total_bytes: {type: integer}
            max_bytes: {type: integer, description: "0 is no budget."}
            oldest: {type: string, format: date-time, nullable: true, description: The start of the oldest span.}
            tables: {type: array, items: {type: object, required: [name, bytes], properties: {name: {type: string}, bytes: {type: integer}}}}
        retention:
          type: object
          required: [spans_seconds, minute_metrics_seconds, hour_metrics_seconds]
          properties:
            spans_seconds: {type: integer}
            minute_metrics_seconds: {type: integer}
            hour_metrics_seconds: {type: integer}
        auth:
          type: object
          required: [required]
          properties:
            required: {type: boolean}
    Role: {type: string, enum: [viewer, admin]}
    Via: {type: string, enum: [none, password, authenticator, oidc, token], description: How a caller got in.}
    Caller:
      type: object
      required: [name, via, role]
      properties:
        name: {type: string, description: Of the person or the token. Empty if it is not known.}
        via: {$ref: "#/components/schemas/Via"}
        role: {$ref: "#/components/schemas/Role"}
    Token:
      type: object
      required: [name, role, created, created_by, expires, last_used]
      properties:
        name: {type: string}
        role: {$ref: "#/components/schemas/Role"}
        created: {type: string, format: date-time}
        created_by: {type: string}
        expires: {type: string, format: date-time}
        last_used: {type: string, format: date-time, nullable: true, description: To within a minute.}
        token: {type: string, description: The secret. Only addToken gives it.}
    Tokens:
      type: object
      required: [tokens]
      properties:
        tokens: {type: array, items: {$ref: "#/components/schemas/Token"}}
    Change:
      type: object
      required: [id, time, who, via, address, request, details, status]
      properties:
        id: {type: string}
        time: {type: string, format: date-time}
        who: {type: string}
        via: {$ref: "#/components/schemas/Via"}
        address: {type: string, description: "The peer's, which may be a proxy."}
        request: {type: string, description: The method and the path.}
        details: {type: object, additionalProperties: {type: string}}
        status: {type: integer, nullable: true, description: Of the answer. Null if there has been none.}
    Changes:
      type: object
      required: [changes, next, retention_seconds]
      properties:
        changes: {type: array, items: {$ref: "#/components/schemas/Change"}}
        next: {type: string, nullable: true}
        retention_seconds: {type: integer}
    JaegerError:
      type: object
      required: [msg]
      properties:
        code: {type: integer}
        msg: {type: string}
        traceID: {type: string}
    PrometheusResult:
      type: object
      required: [status, data]
      properties:
        status: {type: string, enum: [success]}
        warnings: {type: array, items: {type: string}}
        infos: {type: array, items: {type: string}}
        data:
          type: object
          required: [resultType, result]
          properties:
            resultType: {type: string, enum: [vector, matrix, scalar, string]}
            result: {type: array, items: {}, description: As Prometheus writes that type.}
    PrometheusSeries:
      type: object
      required: [status, data]
      properties:
        status: {type: string, enum: [success]}
        warnings: {type: array, items: {type: string}}
        data: {type: array, items: {type: object, additionalProperties: {type: string}}}
    PrometheusNames:
      type: object
      required: [status, data]
      properties:
        status: {type: string, enum: [success]}
        warnings: {type: array, items: {type: string}}
        data: {type: array, items: {type: string}}
    PrometheusMetadata:
      type: object
      required: [status, data]
      properties:
        status: {type: string, enum: [success]}
        warnings: {type: array, items: {type: string}}
        data:
          type: object
          additionalProperties:
            type: array
            items: {type: object, required: [type, help, unit], properties: {type: {type: string}, help: {type: string}, unit: {type: string}}}
    PrometheusBuildInfo:
      type: object
      required: [status, data]
      properties:
        status: {type: string, enum: [success]}
        warnings: {type: array, items: {type: string}}
        data: {type: object, additionalProperties: {type: string}}
    JaegerFailure:
      type: object
      required: [data, total, limit, offset, errors]
      properties:
        data: {type: object, additionalProperties: true, nullable: true}
        total: {type: integer}
        limit: {type: integer}
        offset: {type: integer}
        errors: {type: array, items: {$ref: "#/components/schemas/JaegerError"}, nullable: true}
    JaegerNames:
      type: object
      required: [data, total, limit, offset, errors]
      properties:
        data: {type: array, items: {type: string}}
        total: {type: integer}
        limit: {type: integer}
        offset: {type: integer}
        errors: {type: array, items: {$ref: "#/components/schemas/JaegerError"}, nullable: true}
    JaegerOperation:
      type: object
      required: [name, spanKind]
      properties:
        name: {type: string}
        spanKind: {type: string}
    JaegerTraces:
      type: object
      required: [data, total, limit, offset, errors]
      properties:
        data: {type: array, items: {$ref: "#/components/schemas/JaegerTrace"}}
        total: {type: integer}
        limit: {type: integer}
        offset: {type: integer}
        errors: {type: array, items: {$ref: "#/components/schemas/JaegerError"}, nullable: true}
    JaegerTrace:
      type: object
      required: [traceID, spans, processes, warnings]
      properties:
        traceID: {type: string}
        spans: {type: array, items: {$ref: "#/components/schemas/JaegerSpan"}}
        processes:
          type: object
          additionalProperties:
            type: object
            required: [serviceName, tags]
            properties:
              serviceName: {type: string}
              tags: {type: array, items: {$ref: "#/components/schemas/JaegerTag"}}
        warnings: {type: array, items: {type: string}, nullable: true}
    JaegerSpan:
      type: object
      description: Times are in microseconds.
      required: [traceID, spanID, operationName, references, startTime, duration, tags, logs, processID, warnings]
      properties:
        traceID: {type: string}
        spanID: {type: string}
        operationName: {type: string}
        references:
          type: array
          items:
            type: object
            required: [refType, traceID, spanID]
            properties:
              refType: {type: string, enum: [CHILD_OF, FOLLOWS_FROM]}
              traceID: {type: string}
              spanID: {type: string}
        startTime: {type: integer}
        duration: {type: integer}
        tags: {type: array, items: {$ref: "#/components/schemas/JaegerTag"}}
        logs:
          type: array
          items:
            type: object
            required: [timestamp, fields]
            properties:
              timestamp: {type: integer}
              fields: {type: array, items: {$ref: "#/components/schemas/JaegerTag"}}
        processID: {type: string}
        warnings: {type: array, items: {type: string}, nullable: true}
    JaegerTag:
      type: object
      required: [key, type, value]
      properties:
        key: {type: string}
        type: {type: string, enum: [string, bool, int64, float64, binary]}
        value: {nullable: true}
    JaegerDependency:
      type: object
      required: [parent, child, callCount]
      properties:
        parent: {type: string}
        child: {type: string}
        callCount: {type: integer}
    JaegerV3Failure:
      type: object
      required: [error]
      properties:
        error:
          type: object
          required: [httpCode, message]
          properties:
            httpCode: {type: integer}
            message: {type: string}
    JaegerSummary:
      type: object
      required: [traceId, rootServiceName, rootOperationName, minStartTimeUnixNano, maxEndTimeUnixNano, spanCount, errorSpanCount, orphanSpanCount, services]
      properties:
        traceId: {type: string}
        rootServiceName: {type: string}
        rootOperationName: {type: string}
        minStartTimeUnixNano: {type: string}
        maxEndTimeUnixNano: {type: string}
        spanCount: {type: integer}
        errorSpanCount: {type: integer}
        orphanSpanCount: {type: integer}
        services:
          type: array
          items:
            type: object
            required: [name, spanCount, errorSpanCount]
            properties:
              name: {type: string}
              spanCount: {type: integer}
              errorSpanCount: {type: integer}
