import { Link } from "wouter";
import { useServices } from "../../api/queries";
import { Card } from "../../components/Page";
import { t } from "../../i18n";
import { paths } from "../../lib/paths";
import { useLatestRequest } from "../service/useLatestRequest";
import { AGENT_PORT, ProbeSwitches, useProbes, whyNoCalls } from "./ProbeSwitches";

interface InstanceProbeProps {
  service: string;
  instance: string;
}

/** The switches of an instance that has a UAV probe, whose name is then its address. */
export function InstanceProbe(props: InstanceProbeProps) {
  const about = useServices().data?.services.find(({ name }) => name === props.service);
  return about?.protocols.includes("uav") && /:\d+$/.test(props.instance) && <Probe key={props.instance} {...props} />;
}

function Probe({ service, instance }: InstanceProbeProps) {
  const list = useProbes().data;
  const latest = useLatestRequest(service, instance);
  if (!list || latest.isPending) return null;
  // Only the monitor agent's frames name a target.
  const agent = latest.data?.requests.at(0)?.resource["uav.target"] ? AGENT_PORT : "";
  const probe = list.probes.find(
    ({ address, application }) => address.replace("https://", "") === instance && application === service,
  ) ?? { address: instance, application: service, agent };
  const obstacle = whyNoCalls(list);
  return (
    <Card title={t.uav.tracing} actions={<Link to={paths.uav()}>{t.uav.allProbes}</Link>}>
      <div className="card-body stack">
        {obstacle ? <p className="muted">{obstacle}</p> : <ProbeSwitches probe={probe} />}
      </div>
    </Card>
  );
}
