import { useMutation } from "@tanstack/react-query";
import { X } from "lucide-react";
import { type ComponentProps, type FormEvent, useId, useState } from "react";
import { useLocation } from "wouter";
import { send } from "../../api/client";
import { queryClient, servicePath, useApi, useServiceNames } from "../../api/queries";
import type { Answer, ProfileKind, Profiler, ProfileTask } from "../../api/types";
import { Choices, IconButton } from "../../components/Buttons";
import { Picker, Toggle } from "../../components/Fields";
import { protocolName } from "../../components/Marks";
import { Card } from "../../components/Page";
import { ReadOnlyNotice } from "../../components/ReadOnlyNotice";
import { Loaded, Notice } from "../../components/States";
import { t } from "../../i18n";
import { paths } from "../../lib/paths";
import { oneOf, updateUrl, useUrlState } from "../../lib/useUrlState";

const KINDS: ProfileKind[] = ["trace", "pprof", "async-profiler"];
const PPROF_EVENTS = ["cpu", "heap", "allocs", "goroutine", "threadcreate", "block", "mutex"];
const ASYNC_EVENTS = ["cpu", "wall", "lock", "alloc", "ctimer", "itimer"];
const DEFAULT_RATES: Record<string, number | undefined> = { block: 10_000, mutex: 10 };

export function TaskForm({ editable }: { editable: boolean }) {
  const { service = "" } = useUrlState();
  const query = useApi<Answer<"listProfilers">>(servicePath(service, "profilers"), {}, { enabled: service !== "" });
  const names = useServiceNames();
  const close = <IconButton icon={X} label={t.common.close} onClick={() => updateUrl({ new: "" })} />;
  return (
    <Card title={service ? t.profiles.newTaskFor(service) : t.profiles.newTask} actions={close}>
      <div className="card-body stack">
        <ReadOnlyNotice />
        {service ? (
          <Loaded query={query}>
            {({ profilers }) => <Fields service={service} profilers={profilers} editable={editable} />}
          </Loaded>
        ) : (
          <div className="row">
            <Picker
              label={t.profiles.whichService}
              blank="…"
              value=""
              options={names}
              onChange={(value) => updateUrl({ service: value })}
            />
          </div>
        )}
      </div>
    </Card>
  );
}

function whyNot({ protocol, language }: Profiler): string {
  return protocol === "skywalking"
    ? t.profiles.agentCannot(language)
    : t.profiles.protocolCannot(protocolName(protocol));
}

function Fields({ service, profilers, editable }: { service: string; profilers: Profiler[]; editable: boolean }) {
  const { endpoint, instance, kind: asked, events: earlier = "cpu" } = useUrlState();
  const [, navigate] = useLocation();
  const [events, setEvents] = useState(earlier.split(","));
  const endpointList = useId();
  const endpoints = useApi<Answer<"listEndpoints">>(servicePath(service, "endpoints")).data?.endpoints;
  const start = useMutation({
    mutationFn: (task: object) => send<ProfileTask>("POST", "profile-tasks", task),
    onSuccess: ({ id }) => {
      queryClient.invalidateQueries({ queryKey: ["profile-tasks"] });
      navigate(paths.profile(id));
    },
  });
  const chosen = profilers.filter((profiler) => !instance || profiler.instance === instance);
  const kinds = KINDS.filter((kind) => chosen.length === 0 || chosen.some((each) => each.kinds.includes(kind)));
  if (kinds.length === 0) return <Notice tone="warn">{whyNot(chosen[0])}</Notice>;

  // An instance without an endpoint is profiled as a whole, where its agent can.
  const kind = oneOf(asked ?? (instance && !endpoint ? kinds.at(-1) : undefined), kinds);
  const rate = kind === "pprof" ? DEFAULT_RATES[events[0]] : undefined;
  const submit = (event: FormEvent<HTMLFormElement>) => {
    event.preventDefault();
    const inputs = [...event.currentTarget.querySelectorAll<HTMLInputElement>("input[name]")];
    const typed = inputs.map((input) => [
      input.name,
      input.type === "number" ? input.valueAsNumber : input.value.trim(),
    ]);
    start.mutate({ kind, service, events, instances: instance ? [instance] : [], ...Object.fromEntries(typed) });
  };
  return (
    <form className="stack" onSubmit={submit}>
      <div className="row wrap">
        <Choices
          label={t.field.type}
          value={kind}
          choices={kinds.map((value) => ({ value, label: t.profiles.kinds[value] }))}
          onChange={(value) => {
            setEvents(["cpu"]);
            updateUrl({ kind: value }, { replace: true });
          }}
        />
        <Picker
          label={t.field.instance}
          value={instance}
          options={profilers.filter((each) => each.kinds.includes(kind)).map((each) => each.instance)}
          onChange={(value) => updateUrl({ instance: value, kind }, { replace: true })}
        />
        <span className="muted">{t.profiles.kindHelp[kind]}</span>
      </div>
      {kind === "pprof" && (
        <div className="row wrap">
          <Choices
            label={t.field.event}
            value={events[0]}
            choices={PPROF_EVENTS.map((value) => ({ value, label: value }))}
            onChange={(value) => setEvents([value])}
          />
        </div>
      )}
      {kind === "async-profiler" && (
        <div className="row wrap">
          {ASYNC_EVENTS.map((name) => (
            <Toggle
              key={name}
              label={name}
              checked={events.includes(name)}
              onChange={(on) => setEvents(on ? [...events, name] : events.filter((other) => other !== name))}
            />
          ))}
        </div>
      )}
      <div className="task-fields" key={kind}>
        {kind === "trace" && (
          <>
            <Field label={t.field.endpoint} name="endpoint" type="text" list={endpointList} />
            <datalist id={endpointList}>
              {endpoints?.map(({ name }) => (
                <option key={name} value={name} />
              ))}
            </datalist>
            <Field label={t.profiles.minDuration} name="min_duration_ms" min={0} max={600_000} defaultValue={0} />
            <Field label={t.profiles.period} name="period_ms" min={10} max={600_000} defaultValue={10} />
            <Field label={t.profiles.maxSamples} name="max_samples" min={1} max={9} defaultValue={5} />
          </>
        )}
        {kind === "async-profiler" && (
          <Field label={t.profiles.options} name="options" type="text" required={false} placeholder="interval=5ms" />
        )}
        {rate && <Field key={events[0]} label={t.profiles.rate} name="rate" min={1} defaultValue={rate} />}
        {(kind !== "pprof" || rate || events[0] === "cpu") && (
          <Field
            label={t.profiles.duration}
            name="duration_minutes"
            min={1}
            max={kind === "async-profiler" ? 20 : 15}
            defaultValue={kind === "trace" ? 5 : 1}
          />
        )}
        <button type="submit" className="button primary" disabled={!editable || start.isPending}>
          {t.profiles.start}
        </button>
      </div>
      {start.error && <Notice tone="bad">{start.error.message}</Notice>}
    </form>
  );
}

/** The address may give its value, as after "Profile again". */
function Field({ label, defaultValue, ...input }: ComponentProps<"input"> & { label: string; name: string }) {
  const asked = useUrlState()[input.name];
  return (
    <label>
      <span className="muted">{label}</span>
      <input type="number" required autoComplete="off" defaultValue={asked ?? defaultValue} {...input} />
    </label>
  );
}
