import { useMutation } from "@tanstack/react-query";
import { ApiError, send } from "../../api/client";
import { queryClient, useApi } from "../../api/queries";
import type { ProbeState, UavProbe, UavProbes } from "../../api/types";
import { Choices } from "../../components/Buttons";
import { Toggle } from "../../components/Fields";
import { Badge } from "../../components/Marks";
import { Loading, Notice } from "../../components/States";
import { t } from "../../i18n";

export const AGENT_PORT = "10101";
const SWITCHES = ["light", "heavy", "log_ids"] as const;
const STATE = "uav-probes/state";

type Change = Partial<Record<(typeof SWITCHES)[number], boolean>>;

export const useProbes = () => useApi<UavProbes>("uav-probes");

/** Adds a probe, and turns any of its switches. */
export const useSetProbe = () =>
  useMutation({
    mutationFn: (asked: UavProbe & Change) => send<ProbeState>("POST", "uav-probes", asked),
    onSuccess: (state) => {
      const { address, application, agent } = state;
      queryClient.setQueryData([STATE, { address, application, agent }], state);
      return queryClient.invalidateQueries({ queryKey: ["uav-probes"] });
    },
    // The switches before the one that failed have been turned.
    onError: () => queryClient.invalidateQueries({ queryKey: [STATE] }),
  });

export function whyNoCalls({ editable, networks }: UavProbes): string | undefined {
  if (networks.length === 0) return t.uav.noNetworks;
  return editable ? undefined : t.uav.readOnly;
}

export function ProbeFailure({ error }: { error: Error }) {
  return (
    <Notice tone="bad">
      {error.message}
      {error instanceof ApiError && error.hint && <p>{error.hint}</p>}
    </Notice>
  );
}

export function ProbeSwitches({ probe: { address, application, agent } }: { probe: UavProbe }) {
  const probe = { address, application, agent };
  const query = useApi<ProbeState>(STATE, probe);
  const set = useSetProbe();
  const state = query.data;
  if (query.error)
    return (
      <>
        <ProbeFailure error={query.error} />
        <div className="row">
          <button type="button" className="button" disabled={query.isFetching} onClick={() => query.refetch()}>
            {t.common.retry}
          </button>
        </div>
      </>
    );
  if (!state) return <Loading />;

  const change = (asked: Change & Partial<UavProbe>) => set.isPending || set.mutate({ ...probe, ...asked });
  // The agent gets a job for a file as its switch is turned on, also if it was on.
  const whatIsOn = state.light.position === "on" && { light: true, heavy: state.heavy.position === "on" || undefined };
  return (
    <>
      <ul className="probe-switches" aria-busy={set.isPending}>
        {SWITCHES.map((name) => {
          const { position, shipped } = state[name];
          return (
            <li key={name}>
              <strong>{t.uav.switches[name]}</strong>
              <Choices
                label={t.uav.switches[name]}
                value={position === "preset" ? undefined : position}
                choices={(["off", "on"] as const).map((value) => ({ value, label: t.uav[value] }))}
                onChange={(value) => change({ [name]: value === "on" })}
              />
              <span className="row wrap">
                <span className="muted">{t.uav.help[name]}</span>
                {position === "preset" && <Badge>{t.uav.preset}</Badge>}
                {position !== "off" && shipped !== null && (
                  <Badge tone={shipped ? "good" : "warn"}>{shipped ? t.uav.shipped : t.uav.notShipped}</Badge>
                )}
              </span>
            </li>
          );
        })}
      </ul>
      <div className="row wrap">
        <Toggle
          label={t.uav.throughAgent}
          checked={agent !== ""}
          onChange={(on) => change(on ? { agent: AGENT_PORT, ...whatIsOn } : { agent: "" })}
        />
        <span className="muted">{state.agent || t.uav.direct}</span>
      </div>
      {state.light.position === "off" && <Notice tone="warn">{t.uav.lightOff}</Notice>}
      {set.error ? (
        <ProbeFailure error={set.error} />
      ) : (
        state.agent_problem && <Notice tone="warn">{state.agent_problem}</Notice>
      )}
    </>
  );
}
