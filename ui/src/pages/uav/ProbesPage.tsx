import { useMutation } from "@tanstack/react-query";
import { X } from "lucide-react";
import { type FormEvent, useState } from "react";
import { Link } from "wouter";
import { send } from "../../api/client";
import { queryClient } from "../../api/queries";
import type { UavProbe, UavProbes } from "../../api/types";
import { IconButton } from "../../components/Buttons";
import { TextField, Toggle } from "../../components/Fields";
import { Card, Page } from "../../components/Page";
import { Empty, Loaded, Notice } from "../../components/States";
import { type Column, Table } from "../../components/Table";
import { t } from "../../i18n";
import { NONE } from "../../lib/format";
import { paths, withParams } from "../../lib/paths";
import { updateUrl, useUrlState } from "../../lib/useUrlState";
import { AGENT_PORT, ProbeFailure, ProbeSwitches, useProbes, useSetProbe, whyNoCalls } from "./ProbeSwitches";

const nameOf = ({ address, application }: UavProbe) => `${application} ${address}`.trim();

export function ProbesPage() {
  const query = useProbes();
  return (
    <Page title={t.uav.title}>
      <Loaded query={query}>{(list) => <Probes list={list} />}</Loaded>
    </Page>
  );
}

function Probes({ list }: { list: UavProbes }) {
  const { address, application = "" } = useUrlState();
  const selected =
    list.probes.find((probe) => probe.address === address && probe.application === application) ?? list.probes.at(0);
  const obstacle = whyNoCalls(list);
  const requests = selected && (
    <Link to={paths.requests({ service: selected.application, instance: selected.address.replace("https://", "") })}>
      {t.service.itsRequests}
    </Link>
  );
  return (
    <>
      {obstacle && <Notice tone="warn">{obstacle}</Notice>}
      <AddProbe networks={list.networks} disabled={obstacle !== undefined} />
      {selected && !obstacle && (
        <Card title={t.uav.tracingOf(nameOf(selected))} actions={requests}>
          <div className="card-body stack">
            <ProbeSwitches key={nameOf(selected)} probe={selected} />
          </div>
        </Card>
      )}
      <Card>{selected ? <ProbeTable list={list} selected={selected} /> : <Empty title={t.uav.noProbes} />}</Card>
    </>
  );
}

function AddProbe({ networks, disabled }: { networks: string[]; disabled: boolean }) {
  const [address, setAddress] = useState("");
  const [application, setApplication] = useState("");
  const [agent, setAgent] = useState("");
  const [throughAgent, setThroughAgent] = useState(true);
  const add = useSetProbe();
  const submit = (event: FormEvent<HTMLFormElement>) => {
    event.preventDefault();
    add.mutate(
      { address, application, agent: throughAgent ? agent.trim() || AGENT_PORT : "" },
      { onSuccess: (added) => updateUrl({ address: added.address, application: added.application }) },
    );
  };
  return (
    <Card title={t.uav.addTitle}>
      <form className="card-body stack" onSubmit={submit}>
        <p className="muted">
          {t.uav.intro} {networks.length > 0 && t.uav.mayCall(networks.join(", "))}
        </p>
        <div className="row">
          <Toggle label={t.uav.throughAgent} checked={throughAgent} onChange={setThroughAgent} />
        </div>
        <div className="task-fields probe-fields">
          <TextField label={t.uav.addressAndPath} example="10.0.0.5:8080/shop" value={address} onChange={setAddress} />
          <TextField label={t.uav.application} example={t.uav.fromPath} value={application} onChange={setApplication} />
          {throughAgent && <TextField label={t.uav.agentAt} example={AGENT_PORT} value={agent} onChange={setAgent} />}
          <button type="submit" className="button primary" disabled={disabled || add.isPending}>
            {t.uav.add}
          </button>
        </div>
        {add.error && <ProbeFailure error={add.error} />}
      </form>
    </Card>
  );
}

function ProbeTable({ list, selected }: { list: UavProbes; selected: UavProbe }) {
  const forget = useMutation({
    mutationFn: ({ address, application }: UavProbe) =>
      send("DELETE", withParams("uav-probes", { address, application })),
    onSuccess: () => queryClient.invalidateQueries({ queryKey: ["uav-probes"] }),
  });
  const columns: Column<UavProbe>[] = [
    {
      id: "address",
      title: t.uav.address,
      sortBy: ({ address }) => address,
      cell: ({ address, application }) => (
        <Link className="row-link" to={paths.uav({ address, application })}>
          {address}
        </Link>
      ),
    },
    {
      id: "application",
      title: t.uav.application,
      sortBy: ({ application }) => application,
      cell: ({ application }) => application || NONE,
    },
    { id: "agent", title: t.uav.agent, cell: ({ agent }) => agent || NONE },
    {
      id: "forget",
      title: t.uav.forget("").trim(),
      width: 80,
      cell: (probe) => (
        <IconButton
          icon={X}
          className="quiet small"
          label={t.uav.forget(nameOf(probe))}
          disabled={!list.editable}
          onClick={() => forget.mutate(probe)}
        />
      ),
    },
  ];
  return (
    <>
      {forget.error && <ProbeFailure error={forget.error} />}
      <Table
        label={t.uav.title}
        columns={columns}
        rows={list.probes}
        rowKey={nameOf}
        isSelected={(probe) => probe === selected}
        minWidth={520}
      />
    </>
  );
}
