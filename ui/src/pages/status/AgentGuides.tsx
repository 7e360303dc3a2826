import { Link } from "wouter";
import { Code } from "../../components/Details";
import { Card } from "../../components/Page";
import { t } from "../../i18n";
import { paths } from "../../lib/paths";

/** How to point each kind of agent at the host that serves this page. */
export function AgentGuides() {
  const host = location.hostname;
  const guides = [
    {
      title: "OpenTelemetry",
      help: t.welcome.otlp,
      lines: [
        "OTEL_SERVICE_NAME=my-service",
        `OTEL_EXPORTER_OTLP_ENDPOINT=http://${host}:4318`,
        "OTEL_EXPORTER_OTLP_PROTOCOL=http/protobuf",
      ],
    },
    {
      title: "SkyWalking",
      help: t.welcome.skywalking,
      lines: ["SW_AGENT_NAME=my-service", `SW_AGENT_COLLECTOR_BACKEND_SERVICES=${host}:11800`],
    },
    {
      title: "UAVStack",
      help: t.welcome.uav,
      lines: ["SPOOR_UAV_MQ_PORT=9876", "SPOOR_UAV_NETWORKS=10.0.0.0/8"],
      more: (
        <>
          <Code text={`resource.messageproducer.messagingnameserver=${host}:9876`} />
          <p>
            {t.uav.silent} <Link to={paths.uav()}>{t.uav.switchOn}</Link>
          </p>
        </>
      ),
    },
  ];
  return (
    <>
      <div className="guides">
        {guides.map(({ title, help, lines, more }) => (
          <Card key={title} title={title}>
            <div className="card-body stack">
              <p className="muted">{help}</p>
              <Code text={lines.join("\n")} />
              {more}
            </div>
          </Card>
        ))}
      </div>
      <p className="muted">{t.welcome.remote}</p>
    </>
  );
}
