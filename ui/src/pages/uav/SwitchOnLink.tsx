import { Link } from "wouter";
import { useServices } from "../../api/queries";
import { t } from "../../i18n";
import { paths } from "../../lib/paths";

/** For a page without traffic. A monitor agent sends an application's logs even while its probe is off. */
export function SwitchOnLink({ service }: { service?: string }) {
  const services = useServices().data?.services ?? [];
  const hasProbe = services.some(({ name, protocols }) => (!service || name === service) && protocols.includes("uav"));
  return (
    hasProbe && (
      <Link className="button" to={paths.uav()}>
        {t.uav.isItOn}
      </Link>
    )
  );
}
