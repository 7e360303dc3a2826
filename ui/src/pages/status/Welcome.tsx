import { LoaderCircle } from "lucide-react";
import { useEffect } from "react";
import { Link } from "wouter";
import { queryClient, useStatus } from "../../api/queries";
import { Code } from "../../components/Details";
import { Card, Page } from "../../components/Page";
import { Notice } from "../../components/States";
import { t } from "../../i18n";
import { paths } from "../../lib/paths";
import { SECOND } from "../../lib/range";
import { AgentGuides } from "./AgentGuides";
import { isFault } from "./refusals";

/** The first page until data arrives; it gives way by itself. */
export function Welcome() {
  const status = useStatus().data;
  const refused = status?.refused.find(isFault);
  useEffect(() => {
    const timer = setInterval(() => queryClient.invalidateQueries(), 3 * SECOND);
    return () => clearInterval(timer);
  }, []);
  const waiting = (
    <span className="row muted" role="status">
      <LoaderCircle className="spin" /> {t.welcome.waiting}
    </span>
  );
  return (
    <Page title={t.welcome.title} aside={waiting}>
      {refused && (
        <Notice tone="warn">
          {t.welcome.refused(refused.detail || refused.cause || "")} <Link to="/status">{t.nav.status}</Link>
        </Notice>
      )}
      {status?.refused.some((count) => !isFault(count)) && (
        <Notice tone="warn">
          {t.uav.agentWaits} {t.uav.silent} <Link to={paths.uav()}>{t.uav.switchOn}</Link>
        </Notice>
      )}
      {status?.warnings.map(({ message }) => (
        <Notice key={message} tone="warn">
          {message}
        </Notice>
      ))}
      <Card title={t.welcome.demo} className="welcome-demo">
        <div className="card-body stack">
          <p className="muted">{t.welcome.demoHelp}</p>
          <Code text="spoor demo" />
        </div>
      </Card>
      <h2>{t.welcome.connect}</h2>
      <AgentGuides />
    </Page>
  );
}
