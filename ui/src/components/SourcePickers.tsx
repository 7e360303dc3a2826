import { useInstances, useServiceNames, useServices } from "../api/queries";
import { t } from "../i18n";
import { updateUrl, useUrlState } from "../lib/useUrlState";
import { Picker } from "./Fields";

/** Narrows a list to a group, a service and an instance. Each choice clears those within it. */
export function SourcePickers({ withInstance = true }: { withInstance?: boolean }) {
  const { group, service, instance } = useUrlState();
  const services = useServices().data?.services ?? [];
  const names = useServiceNames();
  const instances = useInstances(service).data?.instances ?? [];
  return (
    <>
      <Picker
        label={t.field.group}
        value={group}
        options={services.flatMap((each) => each.identities.map((id) => id.group)).sort()}
        onChange={(value) => updateUrl({ group: value, service: "", instance: "", endpoint: "" })}
      />
      <Picker
        label={t.field.service}
        value={service}
        options={names}
        onChange={(value) => updateUrl({ service: value, instance: "", endpoint: "" })}
      />
      {withInstance && (
        <Picker
          label={t.field.instance}
          value={instance}
          disabled={!service && !instance}
          options={instances.map((each) => each.name)}
          onChange={(value) => updateUrl({ instance: value })}
        />
      )}
    </>
  );
}
