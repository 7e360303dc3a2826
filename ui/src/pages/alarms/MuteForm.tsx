import { useMutation } from "@tanstack/react-query";
import { BellOff } from "lucide-react";
import { type FormEvent, useState } from "react";
import { send } from "../../api/client";
import { queryClient, useApi, useServiceNames, useServices } from "../../api/queries";
import type { Alarm, Mutes, RulesInForce } from "../../api/types";
import { Choices } from "../../components/Buttons";
import { Picker, TextField } from "../../components/Fields";
import { Popover } from "../../components/Popover";
import { ReadOnlyNotice } from "../../components/ReadOnlyNotice";
import { Notice } from "../../components/States";
import { t } from "../../i18n";
import { apartFrom, qualified } from "../../lib/identity";
import { SECOND } from "../../lib/range";
import { useScope } from "../../lib/useUrlState";

const LENGTHS = ["30m", "2h", "1d", "7d"] as const;

export const useMutes = () => useApi<Mutes>("mutes", {}, { refetchInterval: 20 * SECOND });

/** A mute shows on alarms and incidents too. */
const refresh = () =>
  queryClient.invalidateQueries({
    predicate: ({ queryKey }) => /^(mutes|alarms|incidents)\b/.test(String(queryKey[0])),
  });

export function useUnmute() {
  return useMutation({
    mutationFn: (id: string) => send("DELETE", `mutes/${encodeURIComponent(id)}`),
    onSettled: refresh,
  });
}

interface MuteProps {
  /** The alarms whose services are muted. Without them the form asks. */
  about?: Alarm[];
  rule?: string;
}

export function MuteButton({ label, ...props }: MuteProps & { label: string }) {
  const button = (
    <>
      <BellOff /> {label}
    </>
  );
  return (
    <Popover button={button} label={label}>
      {(close) => <MuteForm {...props} onDone={close} />}
    </Popover>
  );
}

/** Each service once, told from its namesakes. */
function useSubjects(alarms: Alarm[] = []) {
  const known = useServices().data?.services;
  const subjects = alarms.map((alarm) => {
    const namesakes = known?.find(({ name }) => name === alarm.service)?.identities;
    const { group, environment } = namesakes ? apartFrom(alarm, namesakes) : alarm;
    return { service: alarm.service, group, environment };
  });
  return [...new Map(subjects.map((subject) => [qualified(subject.service, subject), subject]))];
}

function MuteForm({ about, rule: initialRule = "", onDone }: MuteProps & { onDone: () => void }) {
  const [fields, setFields] = useState({ service: "", rule: initialRule, tag: "", reason: "" });
  const [until, setUntil] = useState<(typeof LENGTHS)[number]>("30m");
  const set = (name: keyof typeof fields) => (value: string) => setFields({ ...fields, [name]: value });
  const { environment } = useScope();
  const subjects = useSubjects(about);
  const services = useServiceNames();
  const rules = useApi<RulesInForce>("alarm-rules").data?.rules ?? [];
  const readOnly = useMutes().data?.editable === false;
  const add = useMutation({
    mutationFn: async () => {
      for (const subject of about ? subjects.map(([, each]) => each) : [{ environment }]) {
        const given = Object.entries({ ...fields, ...subject, until }).filter(([, value]) => value);
        await send("POST", "mutes", Object.fromEntries(given));
      }
    },
    onSuccess: onDone,
    onSettled: refresh,
  });
  const submit = (event: FormEvent) => {
    event.preventDefault();
    add.mutate();
  };
  return (
    <form className="popover-form stack" onSubmit={submit}>
      {about ? (
        <strong>{subjects.map(([name]) => name).join(", ")}</strong>
      ) : (
        <Picker label={t.field.service} value={fields.service} options={services} onChange={set("service")} />
      )}
      <Picker
        label={t.alarms.rule}
        value={fields.rule}
        options={rules.map(({ name }) => name)}
        onChange={set("rule")}
      />
      {!about && (
        <TextField label={t.mutes.tag} example={t.mutes.tagExample} value={fields.tag} onChange={set("tag")} />
      )}
      <Choices
        label={t.mutes.length}
        value={until}
        choices={LENGTHS.map((value) => ({ value, label: t.mutes.lengths[value] }))}
        onChange={setUntil}
      />
      <TextField label={t.mutes.reason} value={fields.reason} onChange={set("reason")} />
      <p className="muted">{t.mutes.help}</p>
      <ReadOnlyNotice />
      {add.error && <Notice tone="bad">{add.error.message}</Notice>}
      <button type="submit" className="button primary" disabled={readOnly || add.isPending}>
        {t.mutes.muteFor(t.mutes.lengths[until])}
      </button>
    </form>
  );
}
