import { Compass } from "lucide-react";
import { Link, Redirect, Route, Switch, useLocation } from "wouter";
import { Page } from "../components/Page";
import { Empty } from "../components/States";
import { t } from "../i18n";
import { paths } from "../lib/paths";
import { usePreferences } from "../lib/preferences";
import { AccessPage } from "../pages/access/AccessPage";
import { AlarmsPage } from "../pages/alarms/AlarmsPage";
import { RulesPage } from "../pages/alarms/RulesPage";
import { DatabasesPage } from "../pages/databases/DatabasesPage";
import { ErrorsPage } from "../pages/errors/ErrorsPage";
import { ExplainOffer } from "../pages/explain/ExplainOffer";
import { ExplainPage } from "../pages/explain/ExplainPage";
import { KeptPage } from "../pages/kept/KeptPage";
import { FileDrop } from "../pages/kept/OpenFiles";
import { LogsPage } from "../pages/logs/LogsPage";
import { MapPage } from "../pages/map/MapPage";
import { MetricsPage } from "../pages/metrics/MetricsPage";
import { ProfilesPage } from "../pages/profiles/ProfilesPage";
import { TaskPage } from "../pages/profiles/TaskPage";
import { RequestsPage } from "../pages/requests/RequestsPage";
import { ServicePage } from "../pages/service/ServicePage";
import { ServicesPage } from "../pages/services/ServicesPage";
import { StatusPage } from "../pages/status/StatusPage";
import { TracePage } from "../pages/trace/TracePage";
import { ProbesPage } from "../pages/uav/ProbesPage";
import { CrashBoundary } from "./CrashBoundary";
import { RetentionBanner } from "./RetentionBanner";
import { TopBar } from "./TopBar";

export function App() {
  const { theme, language } = usePreferences();
  const [path] = useLocation();
  return (
    <>
      <TopBar />
      <RetentionBanner />
      {/* Canvases and memoised texts hold the theme and the language, so a change starts the page afresh. */}
      <CrashBoundary key={`${theme} ${language} ${path}`}>
        <Switch>
          <Route path="/" component={ServicesPage} />
          <Route path="/service" component={ServicePage} />
          <Route path="/map" component={MapPage} />
          <Route path="/requests" component={RequestsPage} />
          <Route path="/traces/:id" component={TracePage} />
          <Route path="/kept" component={KeptPage} />
          <Route path="/errors" component={ErrorsPage} />
          <Route path="/databases" component={DatabasesPage} />
          <Route path="/logs" component={LogsPage} />
          <Route path="/metrics" component={MetricsPage} />
          <Route path="/profiles" component={ProfilesPage} />
          <Route path="/profiles/:id" component={TaskPage} />
          <Route path="/alarms" component={AlarmsPage} />
          <Route path="/alarms/rules" component={RulesPage} />
          <Route path="/alarms/:id">{({ id }) => <Redirect replace to={paths.alarms({ id })} />}</Route>
          <Route path="/incidents/:id">{({ id }) => <Redirect replace to={paths.alarms({ incident: id })} />}</Route>
          <Route path="/explain" component={ExplainPage} />
          <Route path="/uav" component={ProbesPage} />
          <Route path="/status" component={StatusPage} />
          <Route path="/access" component={AccessPage} />
          <Route component={NotFound} />
        </Switch>
      </CrashBoundary>
      <ExplainOffer />
      <FileDrop />
    </>
  );
}

function NotFound() {
  return (
    <Page title={t.shell.notFound}>
      <Empty icon={Compass} title={t.shell.notFoundHelp}>
        <Link className="button" to="/">
          {t.nav.services}
        </Link>
      </Empty>
    </Page>
  );
}
