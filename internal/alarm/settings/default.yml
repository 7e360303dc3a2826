# Spoor's built-in rules. The format is that of SkyWalking's alarm-settings.yml.
# Times are in milliseconds; a success rate of 10000 is 100%.
rules:
  service_resp_time_rule:
    expression: sum(service_resp_time > 1000) >= 3
    period: 10
    silence-period: 5
    message: "{name} is slow: it averaged over 1 s in {minutes} of the last 10 minutes."

  service_sla_rule:
    expression: sum(service_sla < 8000) >= 2
    period: 10
    silence-period: 3
    message: "{name} is failing: under 80% of its requests succeeded in {minutes} of the last 10 minutes."

  service_resp_time_percentile_rule:
    expression: sum(service_percentile{p='50,75,90,95,99'} > 1000) >= 3
    period: 10
    silence-period: 5
    message: "{name} has slow requests: a percentile from p50 to p99 was over 1 s in {minutes} of the last 10 minutes."

  service_instance_resp_time_rule:
    expression: sum(service_instance_resp_time > 1000) >= 2
    period: 10
    silence-period: 5
    message: "Instance {name} averaged over 1 s in {minutes} of the last 10 minutes."

  endpoint_resp_time_rule:
    expression: sum(endpoint_resp_time > 1000) >= 2
    period: 10
    message: "Endpoint {name} averaged over 1 s in {minutes} of the last 10 minutes."

  database_access_resp_time_rule:
    expression: sum(database_access_resp_time > 1000) >= 2
    period: 10
    message: "Statements on {name} averaged over 1 s in {minutes} of the last 10 minutes."

  endpoint_relation_resp_time_rule:
    expression: sum(endpoint_relation_resp_time > 1000) >= 2
    period: 10
    message: "Calls from {name} averaged over 1 s in {minutes} of the last 10 minutes."

#  service_silent_rule:
#    expression: absent(service_cpm, 5)
#    silence-period: 60
#    message: "{name} has served no request for 5 minutes."

# Without a hook, alarms show only in Spoor itself.
#hooks:
#  webhook:
#    default:
#      is-default: true
#      incidents: true  # one message for each incident, with its likely cause
#      urls: [http://127.0.0.1:9000/alarm]
#      recovery-urls: [http://127.0.0.1:9000/alarm]
#  email:
#    oncall:
#      is-default: true
#      host: smtp.example.com
#      from: spoor@example.com
#      to: [oncall@example.com]
