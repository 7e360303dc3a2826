# The lines that logcases.txt searches. The service is shop unless one is named.
refused:
  body: "dial tcp 192.0.2.10:5432: connect: Connection refused"
  level: ERROR
  service: billing-api
  trace: 4bf92f3577b34da6a3ce929d0e0e4736
  attributes: {retries: 3, peer: main database}
opened:
  body: "[main] c.e.Pool - connection opened (size=4, wait=0ms) for user@example.com"
  level: info
  scope: com.example.Pool
  attributes: {retries: 0, level: loud}
health:
  body: GET /healthz 200 from 192.0.2.101
  number: 5
  resource: {deployment.environment.name: staging}
slow:
  body: '{"msg":"read timeout","order":"550e8400-e29b-41d4-a716-446655440000","traceId":"4bf92f3577b34da6a3ce929d0e0e4736"}'
  level: Warning
  number: 14
thrown:
  body: " "
  level: FATAL
  attributes:
    exception.type: java.lang.NullPointerException
    exception.message: cart is null
    exception.stacktrace: "at com.example.Cart.total(Cart.java:7)"
chinese:
  body: 连接超时 SELECT * FROM terror
  service: ""
  attributes: {exception.type: Hidden}
